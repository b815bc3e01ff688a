"""What was reported, and who pays. Owns sessions, their energy, and chargers' clocks.

It knows nothing of limits, and guesses neither an outlet nor a payer.
"""
