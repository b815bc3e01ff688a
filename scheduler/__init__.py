"""Smoothed least-laxity-first scheduling, its rivals, and the experiment that compares them.

All of it follows Chen, Kurniawan, Nakahira, Chen and Low, "Smoothed Least-Laxity-First Algorithm
for EV Charging". Only the names in `__all__` are public.
"""

from scheduler.bounds import power_bound, power_rate_bound
from scheduler.experiment import Augmentation, augmentation
from scheduler.instance import Instance, oscillation_example
from scheduler.offline import is_feasible, least_power
from scheduler.online_lp import olp
from scheduler.policies import edf, equal_sharing, llf, rep, sllf, sllf_pilots
from scheduler.simulation import Simulation, simulate

__all__ = [
    "Augmentation",
    "Instance",
    "Simulation",
    "augmentation",
    "edf",
    "equal_sharing",
    "is_feasible",
    "least_power",
    "llf",
    "olp",
    "oscillation_example",
    "power_bound",
    "power_rate_bound",
    "rep",
    "simulate",
    "sllf",
    "sllf_pilots",
]
