"""Every sentence and heading of a statement that is not in a template."""

from csms.billing.lines import Doubt, Line
from csms.billing.statements import Statement
from csms.languages.language import Phrase

NO_ACCOUNT = Phrase("No account")
NOT_CERTIFIED = Phrase(
    "This is not certified metering, and not an invoice. "
    "The energy is what the chargers themselves reported."
)
METHOD = Phrase(
    "A session counts in the month in which it began. A price that moves is that of the time at "
    "which the energy flowed, and its average is shown. The total is rounded once, so a session's "
    "cost may be rounded up or down to make them add up."
)
PROVISIONAL = Phrase(
    "The month or one of its sessions has not ended, so these figures can still grow."
)
RUNNING = Phrase("It has not ended yet.")
REFUSED = Phrase("The tag was refused, but energy flowed.")
UNPRICED = Phrase("No price was set when it began.")
LACKS_MARKET = Phrase("The market price is missing for some of its energy, and is not charged.")
DOUBTS = {
    Doubt.NO_START: Phrase(
        "Inferred: no meter reading came from the start, so earlier energy is missing."
    ),
    Doubt.NO_STOP: Phrase("Inferred: no meter reading came from the end, so the last one is used."),
    Doubt.METER_JUMPED: Phrase(
        "Inferred: the meter restarted or used another unit, which is allowed for."
    ),
    Doubt.METER_SILENT: Phrase(
        "Inferred: the meter stood still while power flowed, so this is too low."
    ),
}

TOTALS_SHEET, SESSIONS_SHEET = Phrase("Totals"), Phrase("Sessions")
TOTALS_HEADINGS = (
    Phrase("Site"),
    Phrase("Month"),
    Phrase("Account"),
    Phrase("Sessions"),
    Phrase("Energy (kWh)"),
    Phrase("Of that inferred (kWh)"),
    Phrase("Of that without a price (kWh)"),
    Phrase("Cost"),
    Phrase("Currency"),
    Phrase("Notes"),
)
SESSIONS_HEADINGS = (
    Phrase("Account"),
    Phrase("Session"),
    Phrase("Charger"),
    Phrase("Tag"),
    Phrase("Name"),
    Phrase("Began"),
    Phrase("Ended"),
    Phrase("Time zone"),
    Phrase("Energy (kWh)"),
    Phrase("Price per kWh"),
    Phrase("Cost"),
    Phrase("Currency"),
    Phrase("Notes"),
)

LINK_GONE = Phrase("This link is no longer in use. Ask whoever runs the car park for a new one.")
NO_STATEMENT = Phrase("There is no statement for that month.")
NOT_YOUR_TAG = Phrase("That tag is no longer on this account.")


def notes_on(line: Line, statement: Statement) -> list[Phrase]:
    states = {
        RUNNING: line.ended_at is None,
        REFUSED: line.refused,
        UNPRICED: line.cost is None and statement.cost is not None,
        LACKS_MARKET: line.lacks_market,
    }
    return [note for note, holds in states.items() if holds] + [DOUBTS[d] for d in line.doubts]
