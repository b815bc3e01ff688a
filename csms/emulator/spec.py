"""What an emulated charger is, and what is wrong with it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal


@dataclass(kw_only=True)
class Faults:
    """Ways of misbehaving. They can be switched while the fleet runs."""

    # Connection
    no_subprotocol: bool = False
    boot_delay_s: float = 0
    hangs_on_setup: bool = False
    silent: bool = False  # the link stays open, but no frame gets through either way
    lost_frames: float = 0  # this and the next two are probabilities
    late_replies: float = 0
    refused_profiles: float = 0

    # Frames and clocks
    sloppy_frames: bool = False  # numbers for strings, nulls, an object for a list, unknown fields
    clock_offset_s: float = 0
    zoneless_time: bool = False

    # Transactions
    repeats_messages: bool = False
    stops_without_id: bool = False
    omits_stop: bool = False
    session_survives_reboot: bool = False

    # Meter values
    kilo_units: bool = False
    kwh_labelled_wh: bool = False
    samples_count_from_zero: bool = False
    current_on_neutral: bool = False
    no_current_samples: bool = False

    # Smart charging
    watts_only: bool = False
    watts_on_one_phase: bool = False
    no_tx_profile: bool = False
    no_start_at_zero: bool = False
    zero_ends_session: bool = False
    ignores_limits: bool = False
    forgets_profiles: bool = False  # when its link drops, and when it reboots


@dataclass
class Charger:
    id: str
    version: Literal["1.6", "2.0.1"] = "1.6"
    _: KW_ONLY
    circuit: str | None = None
    connectors: int = 1
    max_a: float = 32
    phases: Sequence[str] = ("L1", "L2", "L3")
    connector_phases: Sequence[Sequence[str]] = ()
    voltage: float = 230
    dc: bool = False
    password: str | None = field(default=None, repr=False)
    meter_interval_s: int = 60  # until the central system sets another
    ping_s: float | None = None  # in real time; it redials if a ping goes unanswered as long
    faults: Faults = field(default_factory=Faults)

    def __post_init__(self) -> None:
        if self.version not in ("1.6", "2.0.1"):
            raise ValueError(f'version must be "1.6" or "2.0.1", but is {self.version!r}')
