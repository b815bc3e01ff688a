"""A recommendation in words that need no knowledge of charging."""

from dataclasses import dataclass

from csms.planning.advice import Advice, Amps
from csms.planning.logs import Stay
from csms.planning.playing import SERVED_WITHIN_KWH, Outlet

FEW_WEEKS = 8
LINE_TO_LINE_ONLY_V = 208


@dataclass(frozen=True)
class Lead:
    headline: str
    paragraphs: list[str]
    assumptions: list[str]


def _amps(amps: Amps) -> str:
    volts = f"{amps.voltage:g} V"
    ways = [
        f"{amps.three_phase_to_neutral} A on each of three phases with {volts} to neutral",
        f"{amps.three_phase_between_lines} A on each of three phases with {volts} between them",
        f"or {amps.single_phase} A on a single phase",
    ]
    return ", ".join(ways[amps.voltage == LINE_TO_LINE_ONLY_V :])


def lead(advice: Advice, stays: list[Stay], outlet: Outlet) -> Lead:
    outcome, saved_kw = advice.outcome, advice.supply_kw - advice.truthful_kw
    paragraphs = [
        f"That is {_amps(advice.amps)}.",
        f"On that supply, {100 * advice.service:g} in 100 of the logged cars would have left with "
        f"all that they needed, and {100 * outcome.under_half:.1f} in 100 with under half. "
        f"Sharing it equally needs {advice.equal_sharing_kw:g} kW for the same.",
    ]
    if growth := advice.growth:
        times = "twice" if growth.factor == 2 else f"{growth.factor:g} times"
        paragraphs.append(
            f"With {times} as many cars, it takes about {growth.supply_kw:g} kW: "
            f"{_amps(growth.amps)}."
        )
    if saved_kw > 0:
        paragraphs.append(
            "If every driver always said truly when they leave and what they need, "
            f"about {advice.truthful_kw:g} kW would do. Do not count on that: few drivers do."
        )
    days = (stays[-1].day - stays[0].day).days + 1
    assumptions = [
        "Drivers go on typing what they typed in the log, and Leeway learns how they are wrong."
        if advice.inputs == "stated"
        else "Drivers say nothing, and Leeway learns when they usually leave.",
        f"The future is like these {len(stays)} sessions, from {stays[0].day} to {stays[-1].day}."
        + (" That is a short log to decide on." if days < 7 * FEW_WEEKS else ""),
        f"A car needs what the log says it took, to within {SERVED_WITHIN_KWH} kWh. "
        "If the supply held cars back then, they need more.",
        f"Every car can take {outlet.max_kw:g} kW, and finds a free charger.",
        "The load is even over the phases. Single-phase cars seldom are, and need more on each.",
        "The building's own load comes on top.",
    ]
    return Lead(f"Allow {advice.supply_kw:g} kW for charging.", paragraphs, assumptions)
