"""What an emulated charger is, and what is wrong with it."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal


@dataclass(kw_only=True)
class Faults:
    """Ways of misbehaving, and of using the specifications' leeway. docs/emulator.md has them all.

    They can be switched while the fleet runs.
    """

    # Connection
    no_subprotocol: bool = False
    boot_delay_s: float = 0
    hangs_on_setup: bool = False
    silent: bool = False  # the link stays open, but no frame gets through either way
    id_in_query: bool = False
    speaks_tls: bool = False
    wrong_password: bool = False
    first_dial_s: float = 0
    restarts_on_setup: bool = False
    restarts_on_inquiry: bool = False
    supports_nothing: bool = False
    answers_no_calls: bool = False

    # Probabilities
    lost_frames: float = 0
    late_replies: float = 0
    refused_profiles: float = 0
    reordered_calls: float = 0
    garbled_frames: float = 0

    # Wiring
    phase_shift: int = 0
    extra_max_a: float = 0
    second_plug: bool = False

    # Limits that it reports and enforces
    max_stack_level: int = 1000
    items_per_message: int = 100
    tags_per_message: int = 100_000
    bytes_per_message: int = 10_000_000
    hides_limits: bool = False

    # Frames and clocks
    sloppy_frames: bool = False  # numbers for strings, nulls, an object for a list, unknown fields
    clock_offset_s: float = 0
    zoneless_time: bool = False
    takes_server_time: bool = False

    # Transactions
    repeats_messages: bool = False
    stops_without_id: bool = False
    omits_stop: bool = False
    session_survives_reboot: bool = False
    omits_start: bool = False
    stops_without_reason: bool = False
    stale_stop_s: float = 0
    unavailable_after_reboot: bool = False
    outlives_unplug_s: float = 0
    no_evse: bool = False
    huge_transaction_ids: bool = False
    starts_at_plug_in: bool = False
    starts_on_energy: bool = False
    message_attempts: int = 0

    # Status and tags
    cable_left_in: bool = False
    available_when_paused: bool = False
    suspended_while_charging: bool = False
    availability_by_event: bool = False
    trigger_needs_evse: bool = False
    caches_tags: bool = False
    iso15693_tags: bool = False

    # Meter values
    kilo_units: bool = False
    kwh_labelled_wh: bool = False
    samples_count_from_zero: bool = False
    current_on_neutral: bool = False
    summed_current: bool = False
    currents_by_grid_line: bool = False
    runaway_register_kw: float = 0
    no_current_samples: bool = False
    no_usable_samples: bool = False
    no_readings: bool = False
    body_samples: bool = False
    inlet_samples: bool = False
    fixed_interval_s: int = 0
    buffered_readings_s: float = 0
    repeats_readings: bool = False
    phantom_readings_s: float = 0
    meters_apart_kwh: float = 0

    # Smart charging
    watts_only: bool = False
    watts_on_one_phase: bool = False
    no_tx_profile: bool = False
    no_start_at_zero: bool = False
    zero_ends_session: bool = False
    ignores_limits: bool = False
    forgets_profiles: bool = False  # when its link drops, and when it reboots
    reboot_forgets_profiles: bool = False
    unlimited_until_boot: bool = False
    one_profile_per_level: bool = False
    assumes_three_phases: bool = False
    relative_from_receipt: bool = False
    ignores_below_a: float = 0
    rejects_tx_profiles: bool = False
    no_smart_charging: bool = False
    no_inquiries: bool = False
    rejects_composite_schedule: bool = False
    empty_composite_schedule: bool = False
    amps_labelled_watts: bool = False
    late_profile_list_s: float = 0
    clears_on_any_match: bool = False
    clears_everything: bool = False
    fails_clearing_connector_zero: bool = False
    periods_from_session_start: bool = False
    default_only_for_next_car: bool = False

    # What another back end left behind
    leftover_default_a: float | None = None
    leftover_maximum_a: float | None = None
    leftover_level: int = 0
    leftover_connector: int = 0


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

    def phases_of(self, connector: int) -> Sequence[str]:
        own = self.connector_phases[connector - 1 : connector]
        return own[0] if own else self.phases
