"""Market prices from outside: given through the API or MQTT, or fetched."""
