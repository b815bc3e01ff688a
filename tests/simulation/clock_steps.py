"""Steps of seconds to hours in the server's clock, either way, while it runs or while it is down.

A step excuses nothing. Timetables, prices and a billed peak go by that clock, so a day that has
any of them has no steps.
"""

from random import Random

HOUR = 3600
SHARE_OF_DAYS = 0.7  # of those that can have steps
SIZES_S = (3, 30, 600, 2 * HOUR)


class ClockSteps:
    def __init__(self, day):
        self._day, self._random, self.count = day, Random(f"clock {day.seed}"), 0
        has_timetable = any(each.timetable for each in day.site.circuits)
        is_dated = has_timetable or day.money.prices or day.money.peak
        self._are_drawn = not is_dated and self._random.random() < SHARE_OF_DAYS

    async def run(self):
        if self._are_drawn:
            async for _ in self._day.episodes(self._random, 2 * HOUR):
                self._step()

    def while_it_is_down(self):
        if self._are_drawn and self._random.random() < 0.4:
            self._step()

    def _step(self):
        random, clock = self._random, self._day.server.clock
        wrong_by_s = clock.now() - self._day.clock.now()
        by_s = random.choice(SIZES_S) * random.uniform(0.5, 1.5) * random.choice([-1, 1])
        is_put_right = abs(wrong_by_s) > 1 and random.random() < 0.4
        clock.step(-wrong_by_s if is_put_right else by_s)
        self.count += 1
