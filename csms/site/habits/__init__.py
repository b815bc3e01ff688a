"""What drivers usually do. Owns what a site remembers of its finished sessions."""
