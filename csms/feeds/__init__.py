"""Meter readings and caps from outside, by MQTT or HTTP."""
