"""What there is to share. Owns caps, buildings and their meters, and so each circuit's limit."""
