"""A session's energy, from a meter register that may be on any of several scales."""

from dataclasses import dataclass, field

JITTER_WH = 100
# No battery is this large, so a jump beyond it is a change of scale whatever the clocks say.
JUMP_WH = 150_000


@dataclass(slots=True)
class Register:
    """Energy is the register less an offset: normally its value at the start.

    Some chargers start with the lifetime total and then count from zero, some do the opposite,
    and some return to zero when they reboot. Each such scale adds an offset.
    """

    offsets_wh: list[float] = field(default_factory=list)
    counted_wh: float | None = None
    # Readings that name no transaction may be on another scale, so they only stand in.
    untagged_wh: float | None = None
    start_known: bool = False
    was_reset: bool = False
    final: bool = False
    scale: int = 1  # 1000 once the register is seen to count kWh under the label Wh
    first_wh: float | None = None
    last_wh: float | None = None
    from_power_wh: float = 0
    surely_wh: float = 0  # by the lower of each two powers, as the higher may have lasted a moment
    power_w: float = 0
    power_at: float | None = None
    last_stamp: float | None = None  # of the newest reading that was counted, by its charger
    last_at: float | None = None  # and by our clock
    mark: tuple[float, float, float] | None = None  # both times, and the Wh then
    course: list[tuple[float, float]] = field(default_factory=list)  # only where it has a price

    @property
    def energy_wh(self) -> float:
        return (self.untagged_wh or 0) if self.counted_wh is None else self.counted_wh

    @property
    def shows_wh(self) -> float | None:
        """Where the register stands, on the scale that it started on."""
        return self.offsets_wh[0] + self.energy_wh / self.scale if self.offsets_wh else None

    @property
    def tick_wh(self) -> float:
        """The most by which it may lag, if it counts in round steps."""
        return next((tick for tick in (1000, 100, 10) if round(self.energy_wh) % tick == 0), 1)

    def leads_to(self, register_wh: float, could_add_wh: float) -> bool:
        shown = (each for each in (self.shows_wh, self.last_wh) if each is not None)
        return any(-JITTER_WH <= register_wh - each <= could_add_wh + JITTER_WH for each in shown)

    def rebase(self, register_wh: float) -> None:
        """Count on from a reading of another meter."""
        self.offsets_wh.append(register_wh - self.energy_wh / self.scale)
        del self.offsets_wh[1:-3]

    @property
    def disagrees(self) -> bool:
        """Whether the register stands still although power flows."""
        stands = self.last_wh is not None and self._moved_wh < self.surely_wh / 100
        return stands and self.surely_wh >= 500 and not self.was_reset

    def begin(self, register_wh: float) -> None:
        """The starting value. If it comes late, it replaces the first reading as the offset.

        One that is above that reading is on another scale, and says nothing of the start.
        """
        if self.start_known or (self.offsets_wh and register_wh > self.offsets_wh[0]):
            return
        self.start_known = True
        if not self.offsets_wh:
            self.offsets_wh = [register_wh]
        elif 0 < (missed_wh := self.offsets_wh[0] - register_wh) * self.scale < JUMP_WH:
            self.offsets_wh = [offset - missed_wh for offset in self.offsets_wh]
            self.counted_wh = self.energy_wh + missed_wh * self.scale

    def add_power(self, power_w: float, at: float) -> None:
        if self.power_at is not None and 0 < at - self.power_at <= 1800:
            self.from_power_wh += (self.power_w + power_w) / 2 * (at - self.power_at) / 3600
            self.surely_wh += min(self.power_w, power_w) * (at - self.power_at) / 3600
        self.power_w, self.power_at = power_w, at

    def read(self, register_wh: float, *, could_add_wh: float, newer: bool) -> None:
        """`could_add_wh` is the most that the charger could have given since the last reading."""
        if self.final:
            return
        if not self.offsets_wh:
            self.offsets_wh = [register_wh]
        so_far_wh, first = self.counted_wh or 0, self.counted_wh is None
        energy_wh = self._on_a_known_scale(register_wh, so_far_wh, could_add_wh)
        if energy_wh is None:
            if register_wh > (self.offsets_wh[0] if self.last_wh is None else self.last_wh):
                self.offsets_wh.append(register_wh - so_far_wh / self.scale)
                energy_wh = so_far_wh
            elif register_wh * self.scale <= could_add_wh + (JUMP_WH if first else JITTER_WH) and (
                first or (newer and register_wh < (self.last_wh or 0) / 2)
            ):
                self.offsets_wh.append(-so_far_wh / self.scale)
                self.was_reset = self.was_reset or so_far_wh > 0
                energy_wh = so_far_wh + register_wh * self.scale
            else:
                return
            del self.offsets_wh[1:-3]
        elif self.was_reset and 0 < register_wh - (self.last_wh or 0) <= energy_wh - so_far_wh + 1:
            # It counts on from its reset, so that was no glitch and the old scale is gone.
            self.offsets_wh = [register_wh - energy_wh / self.scale]
        self.counted_wh = max(energy_wh, so_far_wh)
        self.last_wh = register_wh if newer else max(register_wh, self.last_wh or 0)
        self.first_wh = register_wh if self.first_wh is None else self.first_wh
        if self.disagrees and 1 / 3 < self._moved_wh * 1000 / self.from_power_wh < 3:
            self._take_as_kwh(register_wh, self.first_wh)

    def _take_as_kwh(self, register_wh: float, first_wh: float) -> None:
        start_wh = self.offsets_wh[0]
        in_wh = start_wh > 100 * first_wh > 0  # the start may have been right all along
        self.scale, self.offsets_wh = 1000, [start_wh / 1000 if in_wh else start_wh]
        if first_wh < self.offsets_wh[0] - 1:
            self.offsets_wh.append(0)  # its samples count from zero
        self.counted_wh = max(register_wh - self.offsets_wh[-1], 0) * 1000

    @property
    def _jump_wh(self) -> float:
        """With no start, samples from zero may be followed by a small lifetime total."""
        counts_from_zero = self.first_wh is not None and self.first_wh < JITTER_WH
        return JITTER_WH if counts_from_zero and not self.start_known else JUMP_WH

    @property
    def _moved_wh(self) -> float:
        return abs((self.last_wh or 0) - (self.first_wh or 0)) * self.scale

    def read_untagged(self, register_wh: float, *, could_add_wh: float) -> None:
        energy_wh = self._on_a_known_scale(register_wh, self.energy_wh, could_add_wh)
        if energy_wh is not None:
            self.untagged_wh = max(energy_wh, self.energy_wh)

    def end(self, register_wh: float, *, could_add_wh: float, stale: bool = False) -> None:
        """Stop less start is what the charger itself would bill, so it outranks the samples.

        One that is `stale` was saved before a power cut, and can only add to them.
        """
        if self._is_lifetime_total(register_wh, could_add_wh):
            self.final = True
            return
        if self.offsets_wh and not self.was_reset:
            total_wh = self._since_start_wh(register_wh, stale)
            if 0 <= total_wh < self.energy_wh and (stale or not total_wh):
                self.counted_wh, self.final = self.energy_wh, True
            # Far less than the samples means that the charger has lost its count.
            elif (
                max(self.energy_wh / 2 - JITTER_WH, 0)
                <= total_wh
                <= (self.energy_wh + could_add_wh + self._jump_wh)
            ):
                self.counted_wh, self.final = total_wh, True
        self.counted_wh = self.energy_wh if self.untagged_wh else self.counted_wh
        if self.scale == 1 or self.was_reset:  # or else it is on none of its samples' scales
            is_in_wh = register_wh > 100 * (self.last_wh or 0) > 0
            register_wh /= self.scale if is_in_wh else 1
            self.read(register_wh, could_add_wh=could_add_wh, newer=True)
        self.final = True

    def _is_lifetime_total(self, stop_wh: float, could_add_wh: float) -> bool:
        """With no start, only its size tells it from the samples, if those count from zero."""
        if self.start_known or self.last_wh is None or self.scale != 1:
            return False
        return stop_wh > 2 * self.last_wh + could_add_wh + JITTER_WH

    def _since_start_wh(self, stop_wh: float, stale: bool) -> float:
        """Where samples are in kWh, the start and the stop may be too."""
        start_wh = self.offsets_wh[0]
        moved = min(stop_wh - start_wh, stop_wh - start_wh * self.scale, key=abs)
        is_in_kwh = moved < self.energy_wh / 30 and not stale  # nearer to the samples, by ratio
        return moved * self.scale if is_in_kwh else moved

    def _on_a_known_scale(
        self, register_wh: float, so_far_wh: float, could_add_wh: float
    ) -> float | None:
        """The least energy that the reading can mean."""
        found, most_wh = None, so_far_wh + could_add_wh + self._jump_wh
        for offset_wh in self.offsets_wh:
            if (
                so_far_wh - JITTER_WH
                <= (energy_wh := (register_wh - offset_wh) * self.scale)
                <= most_wh
            ):
                found = most_wh = energy_wh
        return found
