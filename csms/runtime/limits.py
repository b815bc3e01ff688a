"""Meter readings and temporary caps, whichever way they arrive."""

from collections.abc import Sequence

from csms.runtime.runner import Runner
from csms.site.building import News
from csms.site.cap import Cap, Source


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
    site, now = runner.site, runner.clock.now()
    old, new = site.supply.caps.get((circuit, source)), None
    if (
        old
        and old.ends_at > now
        and (old.limit_a, old.limit_kw, old.until) == (limit_a, limit_kw, until)
    ):
        new = old
    else:
        if old and old.ends_at > now:
            old.until = now
            site.touch(old, now)
        if limit_a is not None or limit_kw is not None:
            since = max(now, old.since + 1e-3) if old else now  # it is part of the record's key
            new = Cap(site.id, circuit, source, since, until, limit_a, limit_kw)
            site.supply.caps[circuit, source] = new
            site.touch(new, now)
        runner.changed()
    await runner.journal.commit()
    return new
