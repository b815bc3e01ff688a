"""Every sentence and heading of a statement that is not in a template."""

from csms.billing.lines import Doubt, Line
from csms.billing.statements import Statement

NO_ACCOUNT = "No account"
NOT_CERTIFIED = (
    "This is not certified metering, and not an invoice. "
    "The energy is what the chargers themselves reported."
)
METHOD = (
    "A session counts in the month in which it began, at the price of that moment. The total is "
    "rounded once, so a session's cost may be rounded up or down to make them add up."
)
PROVISIONAL = "The month or one of its sessions has not ended, so these figures can still grow."
RUNNING = "It has not ended yet."
REFUSED = "The tag was refused, but energy flowed."
UNPRICED = "No price was set when it began."
DOUBTS = {
    Doubt.NO_START: "Inferred: no meter reading came from the start, so earlier energy is missing.",
    Doubt.NO_STOP: "Inferred: no meter reading came from the end, so the last one is used.",
    Doubt.METER_JUMPED: "Inferred: the meter restarted or used another unit, which is allowed for.",
    Doubt.METER_SILENT: "Inferred: the meter stood still while power flowed, so this is too low.",
}

TOTALS_SHEET, SESSIONS_SHEET = "Totals", "Sessions"
TOTALS_HEADINGS = (
    *("Site", "Month", "Account", "Sessions", "Energy (kWh)", "Of that inferred (kWh)"),
    *("Of that without a price (kWh)", "Cost", "Currency", "Notes"),
)
SESSIONS_HEADINGS = (
    *("Account", "Session", "Charger", "Tag", "Name", "Began", "Ended", "Time zone"),
    *("Energy (kWh)", "Price per kWh", "Cost", "Currency", "Notes"),
)

LINK_GONE = "This link is no longer in use. Ask whoever runs the car park for a new one."
NO_STATEMENT = "There is no statement for that month."
NOT_YOUR_TAG = "That tag is no longer on this account."


def notes_on(line: Line, statement: Statement) -> list[str]:
    states = {
        RUNNING: line.ended_at is None,
        REFUSED: line.refused,
        UNPRICED: line.cost is None and statement.cost is not None,
    }
    return [note for note, holds in states.items() if holds] + [DOUBTS[d] for d in line.doubts]
