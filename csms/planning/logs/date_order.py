"""Whether 01/02/24 has its day, its month or its year first. It is decided once for the log."""

from typing import cast

from csms.planning.logs.model import LogError
from csms.tabular import Cell, dates
from csms.tabular.dates import Order

CLOSER_BY = 3  # times, before dates that lie closer together cast doubt on the usual order

_FIX = "Settle it with --dates day-first or --dates month-first."


def decide(cells: list[tuple[int, Cell]], said: str | None) -> Order | None:
    """None if no date depends on it."""
    if said is not None:
        return cast(Order, said)
    seen = dates.evidence(cells)
    if len(seen.proof) == 2:
        (day_line, day), (month_line, month) = seen.proof["day-first"], seen.proof["month-first"]
        raise LogError(
            f"line {day_line} has the day first ({day!r}), "
            f"but line {month_line} the month ({month!r}). {_FIX}"
        )
    if not seen.proof and seen.doubtful and not seen.all_dotted:
        line, text = seen.doubtful
        raise LogError(f"line {line}: {text!r} could have the day or the month first. {_FIX}")
    if not seen.proof and not seen.doubtful:
        return None
    order: Order = next(iter(seen.proof)) if seen.proof else "day-first"
    _check_against_the_others(cells, order)
    return order


def _check_against_the_others(cells: list[tuple[int, Cell]], order: Order) -> None:
    """Read in the wrong order, the days of one week lie months or years apart."""
    found = (dates.NUMERIC_DATE.match(cell) for _, cell in cells if isinstance(cell, str))
    texts = {each.string[: each.end(4)] for each in found if each}
    texts = {text for text in texts if dates.moment(text, order)}
    span = _span_days(texts, order)
    others: tuple[Order, ...] = ("month-first", "year-first")
    for other in others:
        closer = _span_days(texts, other)
        if span and closer and closer * CLOSER_BY < span:
            raise LogError(
                f"dates like {min(texts)!r} span {span} days if read {order}, but {closer} if read "
                f"{other}. Settle it with --dates {other} or --dates {order}."
            )


def _span_days(texts: set[str], order: Order) -> int | None:
    """None unless all can be read that way."""
    days = [moment for text in texts if (moment := dates.moment(text, order))]
    return (max(days) - min(days)).days + 1 if days and len(days) == len(texts) else None
