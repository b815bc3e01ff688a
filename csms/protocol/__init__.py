"""OCPP-J on the wire. It reads leniently and sends strictly."""
