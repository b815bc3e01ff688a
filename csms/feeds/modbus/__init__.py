"""Meters that are read over Modbus TCP. Nothing is ever written to one."""
