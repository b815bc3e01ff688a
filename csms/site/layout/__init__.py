"""What is installed. Owns the site file's tables, the wiring, and each charger's quirks."""
