"""What differs between chargers, as data: learnt, taken from a preset, or set in the site file."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

DC_EFFICIENCY = 0.9

WholeAmps = Annotated[int, Field(ge=6, le=1000)]


class Table(BaseModel):
    """A table of the site file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Quirks(Table):
    version: Literal["1.6", "2.0.1"] | None = None
    bare_path: bool = False
    setup: bool = True
    measurands: tuple[str, ...] | None = None
    reports_grid_phases: bool = False
    trust_available: bool = True
    outlives_cable: bool = False
    steering: Literal["session", "default", "none"] = "session"
    inquiries: bool = True
    own_limit: bool = False
    max_stack_level: int | None = Field(default=None, ge=0)
    one_profile_per_level: bool = True
    profile_kind: Literal["absolute", "relative", "from_receipt"] = "absolute"
    unit: Literal["A", "W"] = "A"
    watts_on_one_phase: bool | None = None
    dc: bool = False
    min_a: WholeAmps = 6
    steps_a: tuple[WholeAmps, ...] = ()
    starts_at_zero: bool = True
    pauses_at_zero: bool = True
    forgets_profiles: bool = False
    follows_steps: bool = False
    single_period: bool = False
    resend_on_resume: bool = False
    raise_interval_s: float = Field(default=0, ge=0)


# From public field reports and vendors' pages. None has been tested on hardware.
PRESETS: dict[str, dict[str, Any]] = {
    "abb-terra-ac": {"starts_at_zero": False, "setup": False},
    "alfen": {
        "measurands": (
            "Energy.Active.Import.Register",
            "Power.Active.Import",
            "Current.Import.L1",
            "Current.Import.L2",
            "Current.Import.L3",
        )
    },
    "delta-gen4": {"steering": "default", "resend_on_resume": True},
    "easee": {"steering": "default", "raise_interval_s": 900},
    "efr-homecharge": {"unit": "W"},
    "en-plus": {"setup": False},
    "foxess": {"version": "1.6", "trust_available": False},
    "go-e": {"unit": "A", "forgets_profiles": True, "resend_on_resume": True},
    "grizzl-e": {"version": "1.6", "forgets_profiles": True, "min_a": 8},
    "huawei-scharger": {"unit": "W", "watts_on_one_phase": True, "pauses_at_zero": False},
    "microocpp": {"forgets_profiles": True},
    "necharge": {"steps_a": (6, 8, 10, 13, 16), "pauses_at_zero": False},
    "starcharge": {"setup": False},
    "timxon": {"steering": "default"},
    "wallbox": {"profile_kind": "relative", "raise_interval_s": 300, "max_stack_level": 0},
    "zappi": {"raise_interval_s": 300},
}


def combine(learnt: dict[str, Any], preset: str | None, stated: Quirks) -> Quirks:
    """The site file outranks its preset, and both outrank what was learnt."""
    settings = learnt | PRESETS.get(preset or "", {}) | stated.model_dump(exclude_unset=True)
    return Quirks(**settings) if settings else stated
