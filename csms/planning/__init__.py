"""Reading charging logs, and what they say about a site."""
