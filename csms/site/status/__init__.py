"""What an operator is told: alerts and loads. It owns no state, and only reads a site."""
