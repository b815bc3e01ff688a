"""The site file's tables. Checks that span several tables are in `checks`."""

import re
from datetime import time
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Literal
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field

from csms.languages import choosing
from csms.site.layout.quirks import PRESETS, Quirks, Table, WholeAmps
from csms.site.layout.registers import MODELS, SUNSPEC, Registers
from csms.site.layout.upstream import Upstream, UpstreamConfig, combined

PolicyName = Literal["sllf", "llf", "edf", "equal_sharing", "rep"]

MOST_CONNECTORS = 16
HIGHEST_PRICE = 1_000_000
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAYS = tuple(name[:3] for name in _DAY_NAMES)
LINES = ("L1", "L2", "L3")
NUMBER = "{n}"  # where a range of chargers puts each one's number


def did_you_mean(word: str, known: list[str]) -> str:
    by_lower = {name.lower(): name for name in known}
    close = get_close_matches(word.lower().strip(), by_lower, n=1)
    return f'Did you mean "{by_lower[close[0]]}"?' if close else ""


def _id(text: str) -> str:
    if not text or text != text.strip() or "/" in text or not text.isprintable():
        raise ValueError("an id is printable text with no slash, and no space at either end")
    return text


def _name(text: str) -> str:
    unjoined = re.sub("[\u200c\u200d]", "", text := text.strip())  # Persian and emoji need these
    if not 0 < len(unjoined) <= len(text) <= 60 or not unjoined.isprintable():
        raise ValueError("a name is 1 to 60 printable characters on one line")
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


def _meter_model(name: str) -> str:
    known = [*MODELS, SUNSPEC]
    if name not in known:
        raise ValueError(f"there is no such model. Choose from {', '.join(known)}")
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


def _lines(lines: tuple[str, ...]) -> tuple[str, ...]:
    if not lines or not set(lines) <= set(LINES) or len(set(lines)) < len(lines):
        raise ValueError('name each line of the supply once, like ["L1"] or ["L1", "L2"]')
    if list(lines) != sorted(lines):
        raise ValueError("name them in the order L1, L2, L3, and give the readings in that order")
    return lines


def _path(path: str) -> str:
    if set(path) & set("{}*|'\""):
        raise ValueError('write keys and positions only, like "em.phases[0].current"')
    return path


def _host(host: str) -> str:
    if "/" in host or host.count(":") == 1 or host != host.strip():
        raise ValueError(
            'give only the name, like "broker.lan". port and tls are keys of their own'
        )
    return host


def _meter_host(host: str) -> str:
    if not re.fullmatch(r"[\w.%:-]+", host) or host.count(":") == 1:
        raise ValueError('give only the name, like "meter.lan". port is a key of its own')
    return host


def _not_a_switch(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("a number is needed")
    return value


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _days(names: tuple[str, ...]) -> tuple[str, ...]:
    days: list[str] = []
    for name in names:
        ends = [end.strip().lower() for end in name.split("-")]
        found = [i for end in ends for i, day in enumerate(_DAY_NAMES) if end in (day, day[:3])]
        if len(found) != len(ends) or len(ends) > 2:
            raise ValueError('write days like "mon-fri" or ["sat", "sun"]')
        days += [DAYS[(found[0] + n) % 7] for n in range((found[-1] - found[0]) % 7 + 1)]
    if not days:
        raise ValueError("name a day, or leave the key out for all days")
    return tuple(days)


def _time_of_day(value: object) -> time:
    if isinstance(value, time):
        return value
    if found := re.fullmatch(
        r"([01]?\d|2[0-3]|24(?=:00(?::00)?$)):([0-5]\d)(?::([0-5]\d))?", str(value)
    ):
        return time(int(found[1]) % 24, int(found[2]), int(found[3] or 0))
    raise ValueError('write a time like "07:30", in the zone of the site')


def _currency(code: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", code):
        raise ValueError('write the three letters of a currency, like "EUR" or "NOK"')
    return code.upper()


def _topic(topic: str) -> str:
    if not topic or set(topic) & set("#+\0"):
        raise ValueError("name one topic, with no wildcard")
    return topic


TimeOfDay = Annotated[time, BeforeValidator(_time_of_day)]
Topic = Annotated[str, AfterValidator(_topic)]
Id = Annotated[str, AfterValidator(_id)]
Phases = Annotated[tuple[str, ...], AfterValidator(_phases)]
Amount = Annotated[float, BeforeValidator(_not_a_switch)]


class ModbusConfig(Table):
    host: Annotated[str, AfterValidator(_meter_host)]
    port: Annotated[int, BeforeValidator(_not_a_switch)] = Field(default=502, ge=1, le=65535)
    unit: Annotated[int, BeforeValidator(_not_a_switch)] = Field(default=1, ge=0, le=255)
    every_s: Amount = Field(default=1, ge=0.1)
    model: Annotated[str, AfterValidator(_meter_model)] | None = None
    current: Registers | None = None
    power: Registers | None = None


class MeterConfig(Table):
    assume_a: Amount = Field(ge=0)
    phases: Annotated[tuple[str, ...], BeforeValidator(_listed), AfterValidator(_lines)] = LINES
    battery: bool = False
    stale_after_s: Amount = Field(default=30, gt=0)
    margin_a: Amount = Field(default=1, ge=0)
    lag_s: Amount = Field(default=2, ge=0, le=60)
    lease_s: int = Field(default=900, ge=20, le=86400)
    wiring_a: Amount | None = Field(default=None, gt=0)
    voltage: Amount | None = Field(default=None, ge=90, le=700)
    topic: Annotated[tuple[Topic, ...], BeforeValidator(_listed)] = Field(default=(), max_length=3)
    path: Annotated[tuple[Annotated[str, AfterValidator(_path)], ...], BeforeValidator(_listed)] = (
        Field(default=("",), min_length=1, max_length=3)
    )
    unit: Literal["A", "W", "kW"] = "A"
    modbus: ModbusConfig | None = None

    @property
    def assumed_a(self) -> tuple[float, ...]:
        return tuple(self.assume_a * (name in self.phases) for name in LINES)


class Hours(Table):
    """If `to` is not after `from`, it ends on the next day."""

    days: Annotated[tuple[str, ...], BeforeValidator(_listed), AfterValidator(_days)] = DAYS
    from_: TimeOfDay = Field(alias="from")
    to: TimeOfDay


class Period(Hours):
    limit_a: Amount | None = Field(default=None, ge=0)
    limit_kw: Amount | None = Field(default=None, ge=0)


class TariffPeriod(Hours):
    per_kwh: Amount = Field(ge=-HIGHEST_PRICE, le=HIGHEST_PRICE)


class PeakConfig(Table):
    target_kw: Amount = Field(gt=0)
    window_min: Literal[15, 30, 60] = 15
    departures_first: bool = True


class CircuitConfig(Table):
    id: Id
    parent: str | None = None
    limit_a: Amount | None = Field(default=None, gt=0)
    limit_kw: Amount | None = Field(default=None, gt=0)
    meter: MeterConfig | None = None
    timetable: tuple[Period, ...] = ()
    peak: PeakConfig | None = None
    cap_topic: Topic | None = None
    cap_when_on_kw: Amount | None = Field(default=None, ge=0)


class ChargerConfig(Table):
    id: Id
    name: Annotated[str, AfterValidator(_name)] | None = None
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
    upstream: UpstreamConfig | None = None

    @property
    def label(self) -> str:
        """What people call it."""
        return self.name or self.id

    @property
    def full_name(self) -> str:
        """For an operator, who may have to find it in the site file or a log."""
        return f"{self.name} ({self.id})" if self.name else self.id

    def phases_of(self, connector: int) -> tuple[str, ...]:
        own = self.connector_phases[connector - 1 : connector]
        return own[0] if own else self.phases


class PricesConfig(Table):
    currency: Annotated[str, AfterValidator(_currency)]
    per_kwh: Amount = Field(default=0, ge=0, le=HIGHEST_PRICE)
    follow: bool = False
    tariff: tuple[TariffPeriod, ...] = Field(default=(), max_length=200)
    source: Literal["api", "mqtt", "energy-charts", "entsoe"] | None = None
    topic: Topic | None = None
    zone: str | None = Field(default=None, min_length=1, max_length=40)
    factor: Amount | None = Field(default=None, gt=0, le=HIGHEST_PRICE)
    url: str | None = Field(default=None, pattern=r"^https?://\S+$")

    @property
    def takes_market(self) -> bool:
        """Beside a tariff they must be asked for, so that nothing is charged twice by mistake."""
        return self.source is not None or not self.tariff

    @property
    def expects_market(self) -> bool:
        return self.source is not None or (self.follow and not self.tariff)


class SiteConfig(Table):
    id: Id
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"
    language: Annotated[str, AfterValidator(choosing.checked)] | None = None
    voltage: Amount = Field(default=230, ge=90, le=700)
    accept_any_tag: bool = False
    fallback_a: int = Field(default=0, ge=0)
    min_a: WholeAmps = 6
    policy: PolicyName = "sllf"
    learn: bool = True
    head_start_kwh: Amount = Field(default=0, ge=0)
    default_energy_kwh: Amount = Field(default=14, gt=0)
    meter_interval_s: int = Field(default=30, ge=1, le=3600)
    kwh_per_100_km: Amount = Field(default=18, gt=0)
    distance_unit: Literal["km", "miles"] = "km"
    webhook_url: str | None = Field(default=None, pattern=r"^https?://\S+$")
    heartbeat_s: int = Field(default=120, ge=1, le=86400)
    prices: PricesConfig | None = None
    upstream: UpstreamConfig | None = None
    circuits: tuple[CircuitConfig, ...] = Field(min_length=1)
    chargers: tuple[ChargerConfig, ...] = ()

    def upstream_of(self, charger: ChargerConfig) -> Upstream | None:
        found = combined(self.upstream, charger.upstream)
        if found is None or not found.enabled or found.url is None:
            return None
        return Upstream(found.url, found.id or charger.id, found.when_silent)


class MqttConfig(Table):
    host: Annotated[str, AfterValidator(_host)] = Field(min_length=1)
    port: int = Field(default=1883, ge=1, le=65535)
    username: str | None = None
    tls: bool = False


class Config(Table):
    mqtt: MqttConfig | None = None
    sites: tuple[SiteConfig, ...] = Field(min_length=1)
