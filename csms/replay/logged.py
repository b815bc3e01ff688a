"""A logged day as a site and its visits."""

from math import floor

from csms.emulator import Car
from csms.planning.logs import Stay
from csms.planning.playing import stated_request
from csms.replay.stage import Visit
from csms.site.cars.request import Request
from csms.site.layout.config import ChargerConfig, CircuitConfig, Config, SiteConfig

TURNAROUND_S = 60


def logged_day(
    stays: list[Stay],
    *,
    limit_kw: float,
    voltage: float,
    max_a: float,
    stated: bool,
    **site: object,
) -> tuple[Config, list[Visit]]:
    """Each car takes the first charger that is free, so the log need not name any."""
    free_at: list[float] = []
    visits = []
    for stay in sorted(stays, key=lambda stay: stay.arrival):
        bay = next((i for i, at in enumerate(free_at) if at <= stay.arrival), len(free_at))
        free_at[bay : bay + 1] = [stay.departure + TURNAROUND_S]
        allowed_kwh = floor(max_a) * voltage * (stay.departure - stay.arrival) / 3.6e6
        car = Car(min(stay.energy_kwh, allowed_kwh), phases=1, max_a=max_a, taper_kwh=0)
        request = stated_request(stay) if stated else Request(stay.departure, car.needs_kwh * 1000)
        visits.append(Visit(f"CP{bay + 1}", stay.arrival, stay.departure, car, request))
    chargers = [
        ChargerConfig(id=f"CP{bay + 1}", circuit="supply", max_a=max_a, phases=("L1",), auth="none")
        for bay in range(len(free_at))
    ]
    config = SiteConfig.model_validate(
        {
            "id": "replay",
            "voltage": voltage,
            "accept_any_tag": True,
            "meter_interval_s": 60,
            "heartbeat_s": 900,
            "circuits": [CircuitConfig(id="supply", limit_kw=limit_kw)],
            "chargers": chargers,
        }
        | site
    )
    return Config(sites=(config,)), visits
