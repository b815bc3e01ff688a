"""Who should get the supply. Owns the ranking rules, and each car's share with its reason."""
