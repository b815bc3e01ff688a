"""What happened. Owns chargers' presence and clocks, each bay's status, sessions and energy."""
