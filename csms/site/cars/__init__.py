"""Cars and their drivers. Owns what a car has shown of itself, and what was asked for it."""
