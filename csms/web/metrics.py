"""Prometheus metrics, read from the sites at the moment of asking."""

from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, Response
from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from csms.runtime.central import Central
from csms.runtime.runner import Runner
from csms.site.layout.config import LINES
from csms.site.status.alerts import alerts
from csms.site.status.loads import loads
from csms.web.api.common import TheCentral

router = APIRouter()

_SITE, _CIRCUIT, _LINE = ["site"], ["site", "circuit"], ["site", "circuit", "line"]
_FAMILIES = {
    "chargers": ("Chargers in the site file", _SITE),
    "chargers_online": ("Chargers that are connected", _SITE),
    "sessions_active": ("Sessions going on", _SITE),
    "alerts": ("Alerts that stand", _SITE),
    "circuit_limit_amperes": ("The limit on each line", _CIRCUIT),
    "circuit_power_watts": ("What chargers last reported", _CIRCUIT),
    "circuit_current_amperes": ("What chargers last reported", _LINE),
    "circuit_building_amperes": ("What else the circuit carries, by its meter", _LINE),
    "circuit_exposure_amperes": ("The most that chargers could draw", _LINE),
    "frames_total": ("OCPP frames in both directions", _SITE),
    "commands_total": ("Limits and other commands, by their answer", ["site", "answer"]),
    "store_failing": ("1 while the database cannot be written", []),
}


class _Sites(Collector):
    def __init__(self, central: Central) -> None:
        self._central = central

    def collect(self) -> Iterator[Metric]:
        families: dict[str, Any] = {
            name: (CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily)(
                f"leeway_{name}", help, labels=labels
            )
            for name, (help, labels) in _FAMILIES.items()
        }
        families["store_failing"].add_metric([], self._central.trouble is not None)
        for runner in self._central.runners.values():
            for name, labels, value in self._values(runner):
                families[name].add_metric([runner.site.id, *labels], value)
        yield from families.values()

    def _values(self, runner: Runner) -> Iterator[tuple[str, list[str], float]]:
        site, now = runner.site, runner.clock.now()
        chargers = site.chargers.values()
        yield "chargers", [], len(chargers)
        yield "chargers_online", [], sum(each.online for each in chargers)
        yield "sessions_active", [], sum(len(each.sessions) for each in chargers)
        yield "alerts", [], len(alerts(site, now))
        yield "frames_total", [], sum(self._central.trails[id].count for id in site.chargers)
        for answer, count in runner.answers.items():
            yield "commands_total", [answer.name.lower()], count
        for load in loads(site, now):
            yield "circuit_power_watts", [load.id], load.power_kw * 1000
            if load.limit_a is not None:
                yield "circuit_limit_amperes", [load.id], load.limit_a
            for index, line in enumerate(LINES):
                yield "circuit_current_amperes", [load.id, line], load.current_a[index]
                yield "circuit_building_amperes", [load.id, line], load.building_a[index]
                yield "circuit_exposure_amperes", [load.id, line], load.exposure_a[index]


@router.get("/metrics", summary="Prometheus metrics; needs the token", response_class=Response)
async def metrics(central: TheCentral) -> Response:
    registry = CollectorRegistry()
    registry.register(_Sites(central))
    ProcessCollector(registry=registry)
    return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)
