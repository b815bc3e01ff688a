"""Several nodes on one PostgreSQL, with NATS between them. Each site has one owner at a time."""
