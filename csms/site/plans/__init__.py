"""What is asked for a car: a request for one session, or a driver's usual departures."""
