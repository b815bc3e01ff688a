"""Charging profiles. Owns what one profile holds or might, and the commands that change it."""
