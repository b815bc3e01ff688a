"""Ties sites, links and the store together."""
