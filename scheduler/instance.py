"""A charging problem known in full: who comes, who leaves, and what they need."""

import numpy as np
from numpy.typing import ArrayLike

from scheduler import arguments
from scheduler.limits import Floats, Indices


class Instance:
    """One entry per car, in any consistent units. Time starts at 0, in steps of `dt`.

    Arrivals are rounded down to a step and departures up, as in the paper's experiment.
    """

    def __init__(
        self,
        arrival: ArrayLike,
        departure: ArrayLike,
        energy: ArrayLike,
        max_rate: ArrayLike,
        *,
        dt: float = 1.0,
    ) -> None:
        self.dt = arguments.positive("dt", dt)
        comes = arguments.per_car("arrival", arrival)
        leaves = arguments.per_car("departure", departure, len(comes))
        if (leaves <= comes).any():
            raise ValueError(f"departure[{np.argmax(leaves <= comes)}] is not after its arrival")
        self.energy = arguments.per_car("energy", energy, len(comes))
        self.max_rate = arguments.per_car_or_shared("max_rate", max_rate, len(comes))
        self.first_step: Indices = np.floor(comes / self.dt + 1e-9).astype(np.intp)
        ends = np.ceil(leaves / self.dt - 1e-9).astype(np.intp)
        self.end_step: Indices = np.maximum(ends, self.first_step + 1)

    def __len__(self) -> int:
        return len(self.energy)

    @property
    def steps(self) -> int:
        return int(self.end_step.max(initial=0))

    @property
    def stay(self) -> Floats:
        return (self.end_step - self.first_step) * self.dt

    @property
    def sojourn_ratio(self) -> float:
        """The longest stay over the shortest."""
        return float(self.stay.max() / self.stay.min())

    @property
    def normalised_laxity(self) -> float:
        """The smallest share of its stay that a car can spare on arrival."""
        return float((1 - self.energy / np.maximum(self.max_rate * self.stay, 1e-300)).min())


def oscillation_example() -> Instance:
    """The paper's two cars, with laxities of 1.25 and 0.75, for a limit of 1.

    Its footnote gives no deadline, so that of 8 steps is ours. LLF switches them at every step,
    and sLLF settles on a half each.
    """
    return Instance([0, 0], [8, 8], [6.75, 7.25], 1)
