"""Meter readings and temporary caps, whichever way they arrive."""

from collections.abc import Sequence

from csms.runtime.runner import Runner
from csms.site.supply.building import News
from csms.site.supply.cap import Cap, Source


def read_meter(runner: Runner, circuit: str, current_a: Sequence[float | str | None]) -> None:
    """A whole reading: L1 to L3, or one value for each of the meter's own phases.

    A text stands for a value that could not be read, and says why.
    """
    lines = runner.site.supply.buildings[circuit].lines
    given = dict(zip(lines if len(current_a) == len(lines) else range(3), current_a, strict=False))
    found = {line: given.get(line) for line in lines}
    read_lines(runner, circuit, {n: "gives no value" if a is None else a for n, a in found.items()})


def read_lines(runner: Runner, circuit: str, news: News) -> None:
    runner.site.read_meter(circuit, news, runner.clock.now())
    runner.changed()


async def set_cap(
    runner: Runner,
    circuit: str,
    source: Source,
    limit_a: float | None = None,
    limit_kw: float | None = None,
    until: float | None = None,
) -> Cap | None:
    """With no limit, it lifts the cap. The cuts do not wait for the disk. Raises StoreError."""
    now = runner.clock.now()
    wanted = Cap(runner.site.id, circuit, source, now, until, limit_a, limit_kw)
    in_force = runner.site.set_cap(wanted, now)
    await runner.save()
    return in_force
