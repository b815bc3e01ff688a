"""One session as a statement shows it: whose it was, its energy, and what that cost."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from zoneinfo import ZoneInfo

from csms.billing.costs import Rate, shown
from csms.billing.months import Month
from csms.billing.tariffs import Tariff
from csms.site.transactions.session import Session
from csms.store.holders import Holder


class Doubt(StrEnum):
    """Why a session's energy is not simply its meter at the stop, less its meter at the start."""

    NO_START = "no_start"
    NO_STOP = "no_stop"
    METER_JUMPED = "meter_jumped"
    METER_SILENT = "meter_silent"


@dataclass(frozen=True, slots=True)
class Line:
    session: int
    site: str
    zone: ZoneInfo
    charger: str
    connector: int | None
    started_at: float
    ended_at: float | None
    tag: str | None
    name: str | None
    account: str | None
    refused: bool
    energy_kwh: Decimal
    doubts: tuple[Doubt, ...]
    currency: str | None
    per_kwh: Decimal | None
    cost: Decimal | None  # exact, until a statement rounds it
    lacks_market: bool = False  # some of its energy flowed at a time with no market price

    @property
    def month(self) -> Month:
        return Month.at(self.started_at, self.zone)


def line_of(
    session: Session, holder: Holder | None, tariff: Tariff | None, rate: Rate | None, timezone: str
) -> Line:
    """This is the only place where energy gets a price."""
    energy_kwh = Decimal(round(session.energy_wh)).scaleb(-3)
    return Line(
        session=session.id,
        site=session.site,
        zone=ZoneInfo(tariff.timezone if tariff else timezone),
        charger=session.charger,
        connector=session.connector,
        started_at=session.started_at,
        ended_at=session.ended_at,
        tag=holder.tag if holder else session.tag,
        name=holder.name if holder else None,
        account=holder.account if holder else None,
        refused=session.refused,
        energy_kwh=energy_kwh,
        doubts=_doubts(session),
        currency=tariff.currency if tariff else None,
        per_kwh=shown(rate) if rate else None,
        cost=energy_kwh * rate.per_kwh if rate else None,
        lacks_market=bool(rate and rate.lacks_market and energy_kwh),
    )


def _doubts(session: Session) -> tuple[Doubt, ...]:
    register, stopped = session.register, session.ended_at is not None and not session.inferred
    found = {
        Doubt.NO_START: not register.start_known,
        Doubt.NO_STOP: session.inferred or (stopped and not register.final),
        Doubt.METER_JUMPED: register.was_reset or register.scale != 1,
        Doubt.METER_SILENT: register.disagrees and session.energy_wh < register.surely_wh / 2,
    }
    return tuple(doubt for doubt, holds in found.items() if holds)
