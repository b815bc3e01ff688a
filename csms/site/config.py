"""The site file's tables. Checks that span several tables are in `checks`."""

from difflib import get_close_matches
from functools import cache
from typing import Annotated, Literal
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field

from csms.site.quirks import PRESETS, Quirks, Table, WholeAmps

PolicyName = Literal["sllf", "llf", "edf", "es", "rep"]

MOST_CONNECTORS = 16
LINES = ("L1", "L2", "L3")


def did_you_mean(word: str, known: list[str]) -> str:
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower().strip(), by_lower, n=1)
    return f'Did you mean "{by_lower[close[0]]}"?' if close else ""


def _id(text: str) -> str:
    if not text or text != text.strip() or "/" in text or not text.isprintable():
        raise ValueError("an id is printable text with no slash, and no space at either end")
    return text


@cache
def _zones() -> set[str]:
    return available_timezones()


def _zone(name: str) -> str:
    if name not in _zones():
        hint = did_you_mean(name, sorted(_zones())) or 'Write it like "Europe/Oslo".'
        raise ValueError(f"there is no such time zone. {hint}")
    return name


def _preset(name: str) -> str:
    if name not in PRESETS:
        hint = did_you_mean(name, list(PRESETS)) or f"Choose from {', '.join(PRESETS)}."
        raise ValueError(f"there is no such preset. {hint}")
    return name


def _phases(phases: tuple[str, ...]) -> tuple[str, ...]:
    lines = [line for phase in phases for line in phase.split("-")]
    line_to_line = len(phases) == 1 and len(lines) == 2
    if not (
        lines
        and set(lines) <= set(LINES)
        and len(set(lines)) == len(lines)
        and (line_to_line or len(lines) == len(phases))
    ):
        raise ValueError(
            'name each grid line once, in terminal order: ["L1", "L2", "L3"], '
            '["L2", "L3", "L1"], ["L3"], or ["L1-L2"] for line to line'
        )
    return phases


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a number is needed")
    return value


Id = Annotated[str, AfterValidator(_id)]
Phases = Annotated[tuple[str, ...], AfterValidator(_phases)]
Amount = Annotated[float, BeforeValidator(_not_a_switch)]


class CircuitConfig(Table):
    id: Id
    parent: str | None = None
    limit_a: Amount | None = Field(default=None, gt=0)
    limit_kw: Amount | None = Field(default=None, gt=0)


class ChargerConfig(Table):
    id: Id
    circuit: str
    connectors: int = Field(default=1, ge=1, le=MOST_CONNECTORS)
    max_a: Amount = Field(default=32, ge=6, le=1000)
    phases: Phases = LINES
    connector_phases: tuple[Phases, ...] = ()
    auth: Literal["password", "none", "certificate"] = "password"
    require_tls: bool = False
    certificate_name: str | None = None
    preset: Annotated[str, AfterValidator(_preset)] | None = None
    quirks: Quirks = Quirks()

    def phases_of(self, connector: int) -> tuple[str, ...]:
        own = self.connector_phases[connector - 1 : connector]
        return own[0] if own else self.phases


class SiteConfig(Table):
    id: Id
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    voltage: Amount = Field(default=230, ge=90, le=700)
    accept_any_tag: bool = False
    fallback_a: int = Field(default=0, ge=0)
    min_a: WholeAmps = 6
    policy: PolicyName = "sllf"
    head_start_kwh: Amount = Field(default=0, ge=0)
    default_energy_kwh: Amount = Field(default=14, gt=0)
    meter_interval_s: int = Field(default=30, ge=1, le=3600)
    kwh_per_100_km: Amount = Field(default=18, gt=0)
    distance_unit: Literal["km", "miles"] = "km"
    webhook_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    heartbeat_s: int = Field(default=120, ge=1, le=86400)
    circuits: tuple[CircuitConfig, ...] = Field(min_length=1)
    chargers: tuple[ChargerConfig, ...] = ()


class Config(Table):
    sites: tuple[SiteConfig, ...] = Field(min_length=1)
