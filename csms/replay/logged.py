"""A logged day as a site and its visits."""

from dataclasses import replace
from hashlib import sha256
from math import floor

from csms.emulator import Car
from csms.planning.logs import Stay
from csms.planning.playing import precedent_of, stated_request
from csms.replay.stage import Visit
from csms.site.habits.habits import Precedent
from csms.site.layout.config import ChargerConfig, CircuitConfig, Config, SiteConfig
from csms.site.plans.request import Request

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
    visits: list[Visit] = []
    for stay in sorted(stays, key=lambda stay: stay.arrival):
        bay = next((i for i, at in enumerate(free_at) if at <= stay.arrival), len(free_at))
        free_at[bay : bay + 1] = [stay.departure + TURNAROUND_S]
        allowed_kwh = floor(max_a) * voltage * (stay.departure - stay.arrival) / 3.6e6
        car = Car(min(stay.energy_kwh, allowed_kwh), phases=1, max_a=max_a, taper_kwh=0)
        request = stated_request(stay) if stated else Request(stay.departure, car.needs_kwh * 1000)
        tag = _tag(stay) or f"CAR{len(visits)}"
        visits.append(Visit(f"CP{bay + 1}", stay.arrival, stay.departure, car, request, tag=tag))
    chargers = [
        ChargerConfig(id=f"CP{bay + 1}", circuit="supply", max_a=max_a, phases=("L1",), auth="none")
        for bay in range(len(free_at))
    ]
    config = SiteConfig.model_validate(
        {
            "id": "replay",
            "timezone": f"Etc/GMT{-_whole_hours(stays):+d}",  # these names have the sign reversed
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


def logged_past(earlier: list[Stay], day: list[Stay]) -> list[Precedent]:
    """What the site of `logged_day` would remember, had each earlier car got what the log says."""
    shift_s = _whole_hours(day) * 3600 - day[0].utc_offset_s
    stays = (replace(s, driver=_tag(s), utc_offset_s=s.utc_offset_s + shift_s) for s in earlier)
    return [precedent_of(stay, "stated", stay.energy_kwh) for stay in stays]


def _whole_hours(stays: list[Stay]) -> int:
    return min(max(round(stays[0].utc_offset_s / 3600), -12), 14)


def _tag(stay: Stay) -> str | None:
    """A log may name its drivers in any way, but a tag has 20 characters and no case."""
    return stay.driver and sha256(stay.driver.encode()).hexdigest()[:20].upper()
