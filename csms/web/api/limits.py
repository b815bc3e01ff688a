from datetime import datetime
from typing import Annotated, Self

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from csms.feeds import limits
from csms.site.site import Site
from csms.site.supply.cap import Cap, Source
from csms.store import records
from csms.web.api.common import (
    Body,
    Page,
    PageSize,
    TheCentral,
    TheCircuit,
    TheSite,
    Time,
    moment,
    seconds,
)

router = APIRouter(prefix="/sites/{site}", tags=["Limits"])


class CapBody(Body):
    limit_a: Annotated[float, Field(ge=0, strict=True)] | None = Field(
        default=None, description="Amps on each line, a metered building included"
    )
    limit_kw: Annotated[float, Field(ge=0, strict=True)] | None = Field(
        default=None, description="The total, a metered building included"
    )
    until: Time | None = Field(
        default=None, description="When it ends. If left out, it holds until it is lifted"
    )

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.limit_a is None and self.limit_kw is None:
            raise ValueError("give limit_a or limit_kw")
        return self


def _no_switch(value: object) -> object:
    return None if isinstance(value, bool) else value


Lines = Annotated[
    list[Annotated[float | None, BeforeValidator(_no_switch)]], Field(min_length=1, max_length=3)
]


class MeterBody(Body):
    """L1 to L3, chargers included, export negative."""

    model_config = ConfigDict(allow_inf_nan=True)  # so that they count against the meter
    current_a: Lines | None = Field(
        default=None,
        description="Amps on each of the meter's lines, chargers included, export negative",
    )
    power_w: Lines | None = Field(None, description="For a meter whose amps have no sign")

    @model_validator(mode="after")
    def _has_one_reading(self) -> Self:
        if (self.current_a is None) == (self.power_w is None):
            raise ValueError("give either current_a or power_w, with a value for each line")
        return self


class CapView(BaseModel):
    """What was drawn is by the circuit's meter if it has one, or else by the chargers' reports."""

    circuit: str = Field(description="The id of the circuit")
    source: Source = Field(description="Who set it: an operator or program, or an MQTT topic")
    since: datetime | None = Field(description="When it began")
    until: datetime | None = Field(
        description="When it ends or ended. Null if it holds until it is lifted"
    )
    limit_a: float | None = Field(description="Amps on each line, if it caps those")
    limit_kw: float | None = Field(description="The total, if it caps that")
    peak_a: float | None = Field(description="The most that was drawn on one line under it")
    peak_kw: float | None = Field(description="The highest total that was drawn under it")
    energy_kwh: float = Field(description="The energy that was drawn under it")
    measured_s: float = Field(description="The time that the peaks and the energy cover")
    includes_building: bool = Field(description="The cars get only what a building leaves of it")


def view(site: Site, cap: Cap) -> CapView:
    times = {"since": moment(cap.since), "until": moment(cap.until)}
    own = times | {"includes_building": site.supply.meters.has_building(cap.circuit)}
    return CapView(**{name: getattr(cap, name) for name in CapView.model_fields.keys() - own} | own)


@router.put("/circuits/{id}/limit", summary="Cap a circuit for a time")
async def put_limit(
    central: TheCentral, found: TheSite, circuit: TheCircuit, body: CapBody
) -> CapView:
    """It covers all that the circuit carries, a metered building included. It can only lower."""
    if (until := seconds(body.until)) is not None and until <= central.clock.now():
        raise HTTPException(422, f"until: {body.until} is in the past.")
    runner = central.runners[found.id]
    cap = await limits.set_cap(runner, circuit.id, "operator", body.limit_a, body.limit_kw, until)
    assert cap is not None
    return view(found, cap)


@router.delete("/circuits/{id}/limit", status_code=204, summary="Lift the cap")
async def delete_limit(
    central: TheCentral,
    found: TheSite,
    circuit: TheCircuit,
    source: Annotated[Source, Query(description="Whose cap to lift")] = "operator",
) -> None:
    await limits.set_cap(central.runners[found.id], circuit.id, source)


@router.put(
    "/circuits/{id}/meter", status_code=204, summary="Give a reading of the circuit's meter"
)
async def put_meter(
    central: TheCentral, found: TheSite, circuit: TheCircuit, body: MeterBody
) -> None:
    if circuit.meter is None:
        raise HTTPException(409, f"Circuit {circuit.id!r} has no meter in the site file.")
    voltage = found.supply.meters.voltage(circuit.id)
    current_a = body.current_a or [watts and watts / voltage for watts in body.power_w or ()]
    limits.read_meter(central.runners[found.id], circuit.id, current_a)
    if not (building := found.supply.buildings[circuit.id]).reading_a:
        fault = next(iter(building.troubles()))
        field = "current_a" if body.current_a else "power_w"
        raise HTTPException(422, f"{field}: the meter {fault}, so assume_a applies.")


@router.get("/caps", summary="Caps past and present, with what was drawn; newest first")
async def list_caps(central: TheCentral, found: TheSite, limit: PageSize = 100) -> Page[CapView]:
    live = {(cap.circuit, cap.source, cap.since): cap for cap in found.supply.caps.values()}
    stored = await records.caps_of(central.database, found.id, limit)
    return Page(
        items=[view(found, live.get((cap.circuit, cap.source, cap.since), cap)) for cap in stored]
    )
