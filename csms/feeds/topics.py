"""What the messages on a meter's topic, or a cap's, mean."""

import json
from contextlib import suppress

from csms.feeds import limits
from csms.protocol import fields
from csms.runtime.central import Central
from csms.runtime.runner import Runner
from csms.site.layout.config import CircuitConfig, MeterConfig
from csms.store.database import StoreError

QUOTED = 60  # characters of a message that an alert repeats
REFUSED = "cannot be heard: the broker refused the subscription"
_ON, _OFF = ("on", "true", "1", "1.0"), ("off", "false", "0", "0.0", "", "null", "{}")
_CAP_KEYS = {"limit_a", "limit_kw", "until", "state"}


def _parse(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _at(document: object, path: str) -> object:
    for step in filter(None, path.removeprefix("$").replace("[", ".").replace("]", "").split(".")):
        if isinstance(document, list) and step.isdecimal() and int(step) < len(document):
            document = document[int(step)]
        else:
            document = fields.table(document).get(step)
    return document


class MeterFeed:
    """One of a meter's topics: for all its lines, or for one."""

    def __init__(self, runner: Runner, circuit: str, meter: MeterConfig, topic: str) -> None:
        self._runner, self._circuit, self._meter, self._topic = runner, circuit, meter, topic
        voltage = runner.site.supply.meters.voltage(circuit)
        self._amps_each = {"A": 1, "W": 1 / voltage, "kW": 1000 / voltage}[meter.unit]

    def note_subscription(self, granted: bool) -> None:
        building = self._runner.site.supply.buildings[self._circuit]
        topics = zip(building.lines, self._meter.topic * 3, strict=False)
        lines = [line for line, topic in topics if topic == self._topic]
        if not granted:
            limits.read_lines(self._runner, self._circuit, dict.fromkeys(lines, REFUSED))
        elif refused := [line for line in lines if building.faults.get(line) == REFUSED]:
            news = dict.fromkeys(refused, "has sent no reading")
            limits.read_lines(self._runner, self._circuit, news)

    def take(self, text: str, retained: bool) -> None:
        if retained:  # the broker's stored copy may be of any age
            return
        runner, meter, document = self._runner, self._meter, _parse(text)
        lines = runner.site.supply.buildings[self._circuit].lines
        if len(meter.topic) == len(meter.path) == 1:
            found = _at(document, meter.path[0])
            values = found if isinstance(found, list) and len(found) <= 3 else [found]
            amps = [self._amps(value, text, meter.path[0]) for value in values]
            if len(amps) == 1 < len(lines):
                amps = [self._lone(amps[0])] * len(lines)
            limits.read_meter(runner, self._circuit, amps)
            return
        # Each line counts as it comes: some sources publish only what has changed.
        sources = zip(lines, meter.topic * 3, meter.path * 3, strict=False)
        news = {
            line: self._amps(_at(document, path), text, path)
            for line, topic, path in sources
            if topic == self._topic
        }
        limits.read_lines(runner, self._circuit, news)

    def _amps(self, value: object, text: str, path: str) -> float | str:
        if (number := fields.number(value)) is None:
            place = f" at {path}" if path else ""
            return f"sent {text[:QUOTED]!r} to {self._topic}, which has no number{place}"
        return number * self._amps_each

    def _lone(self, amps: float | str) -> str:
        """A total says nothing about the busiest line, which is the one that blows its fuse."""
        return (
            amps if isinstance(amps, str) else "gives one value, and not one for each of its phases"
        )


class CapFeed:
    """When in doubt a cap stays, and an alert says why."""

    def __init__(self, central: Central, runner: Runner, circuit: CircuitConfig) -> None:
        self._central, self._runner, self._circuit = central, runner, circuit
        self._unread: str | None = None

    def note_subscription(self, granted: bool) -> None:
        self._report(self._unread if granted else REFUSED)

    def note_lost_link(self) -> None:
        self._report("cannot be heard: there is no link to the broker")

    def take(self, text: str, retained: bool) -> None:
        trouble = self._follow(text)
        self._unread = trouble and f"sent {text[:QUOTED]!r}, {trouble}"
        self._report(self._unread)

    def _follow(self, text: str) -> str | None:
        said = fields.table(document := _parse(text))
        switch = str(said.get("state", document if isinstance(document, str) else text)).lower()
        limit_a, limit_kw = fields.amount(said.get("limit_a")), fields.amount(said.get("limit_kw"))
        if switch in _OFF:
            self._apply(None, None, None)
            return None
        if limit_a is None and limit_kw is None:
            if switch not in _ON:
                return 'which is not on, off or a cap like {"limit_kw": 4.2}'
            if (limit_kw := self._circuit.cap_when_on_kw) is None:
                return "but the site file has no cap_when_on_kw"
        until = fields.stamp(said.get("until"))
        ends_at = until.at if until and until.zoned else None
        is_over = ends_at is not None and ends_at <= self._runner.clock.now()
        self._apply(*((None, None) if is_over else (limit_a, limit_kw)), ends_at)
        if ends_at is None and said.get("until") is not None:
            return "whose until is not a time with a zone, so the cap has no end"
        if ends_at is None and (unknown := sorted(said.keys() - _CAP_KEYS)):
            return f"which has no end, and an unknown key {unknown[0][:QUOTED]!r}"
        return None

    def _apply(self, limit_a: float | None, limit_kw: float | None, until: float | None) -> None:
        async def apply() -> None:
            with suppress(StoreError):  # it is in force all the same, and the journal tries again
                await limits.set_cap(
                    self._runner, self._circuit.id, "mqtt", limit_a, limit_kw, until
                )

        self._central.spawn(apply())  # meter readings must not wait for the disk

    def _report(self, trouble: str | None) -> None:
        self._runner.site.note_cap_trouble(self._circuit.id, trouble, self._runner.clock.now())
        self._runner.changed()
