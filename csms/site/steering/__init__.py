"""Which calls bring the plan about. Every one that changes a limit has the ledger's permit."""
