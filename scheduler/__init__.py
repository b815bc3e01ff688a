"""Smoothed least-laxity-first scheduling, and its rounding to what chargers can do.

The algorithm is from Chen, Kurniawan, Nakahira, Chen and Low, "Smoothed Least-Laxity-First
Algorithm for EV Charging". Only the names in `__all__` are public.
"""

from scheduler.policies import sllf, sllf_pilots

__all__ = ["sllf", "sllf_pilots"]
