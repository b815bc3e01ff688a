"""One site as plain objects: events and the time go in, orders come out. No I/O.

`site.Site` is its one door. Each package owns its fields, and imports only those before it:
layout, ledger, transactions, outlets, steering, supply, sharing. `status` reads a whole site.
"""
