"""Whether a car is there, and whether all is well. Owns each outlet's state, car and readings."""
