"""Choosing, among samples from several places in a charger, those that speak of the outlet."""

from dataclasses import dataclass, replace

from csms.site.events import Place, Reading


@dataclass(slots=True)
class Places:
    """The best place from which a charger has given energy, and current or power."""

    energy: Place = Place.INLET
    draw: Place = Place.INLET

    def sift(self, readings: tuple[Reading, ...], outlets: int) -> tuple[Reading, ...]:
        for each in readings:
            if each.place < self.energy and each.has_energy:
                self.energy = each.place
            if each.place < self.draw and each.has_draw:
                self.draw = each.place
        if all(each.place is Place.OUTLET for each in readings):
            return readings
        # An inlet carries all the outlets together.
        own = (each for each in readings if each.place is not Place.INLET or outlets == 1)
        return tuple(each for each in map(self._best_of, own) if each.has_energy or each.has_draw)

    def _best_of(self, reading: Reading) -> Reading:
        if reading.place > self.energy:
            reading = replace(reading, energy_wh=None, begin_wh=None)
        if reading.place > self.draw:
            reading = replace(reading, power_w=None, phases_a=None, current_a=None)
        return reading
