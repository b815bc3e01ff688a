"""Emulated charge points and cars, for testing any OCPP 1.6J or 2.0.1 central system.

The names in `__all__` are public.
"""

from csms.emulator.building import Building
from csms.emulator.car import Car
from csms.emulator.fleet import Fleet
from csms.emulator.meter import Circuit, Meter, Overload
from csms.emulator.modbus import serve_modbus
from csms.emulator.spec import Charger, Faults
from csms.emulator.station import Station

__all__ = [
    "Building",
    "Car",
    "Charger",
    "Circuit",
    "Faults",
    "Fleet",
    "Meter",
    "Overload",
    "Station",
    "serve_modbus",
]
