"""What chargers may draw. Owns each connector's limits, its readings and its conduct.

Every raise passes the ledger here.
"""
