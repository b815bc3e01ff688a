"""Each charger, as Leeway plays it towards the billing back end that its site already has.

`Upstreams` keeps a `Relay` for each such charger, and the runtime speaks only to those two.
"""
