"""Leeway, an OCPP central system. Only `csms.emulator.__all__` is a public Python API."""
