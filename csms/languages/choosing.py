"""Which languages there are, and which of them a browser or a site file means."""

import re
from functools import cache
from pathlib import Path

FOLDER = Path(__file__).parent
SOURCE = "en"  # the texts in the code are its catalogue
_STANDS_IN = {"no": "nb", "nn": "nb"}
_TAG = re.compile(r"([a-z]{2,3})(?:-[a-z]{4})?(?:-([a-z]{2}))?(?:-[a-z0-9]+)*")
_WEIGHT = re.compile(r"q=([01](?:\.[0-9]*)?)")


@cache
def offered() -> tuple[str, ...]:
    return SOURCE, *sorted(path.stem for path in FOLDER.glob("*.po"))


def match(tag: str) -> str | None:
    """Like "de" or "de-CH", or None if there is no such catalogue."""
    if found := _TAG.fullmatch(tag.strip().lower().replace("_", "-")):
        for code in (found[1], _STANDS_IN.get(found[1])):
            if code in offered():
                return f"{code}-{found[2].upper()}" if found[2] else code
    return None


def checked(tag: str) -> str:
    if found := match(tag):
        return found
    raise ValueError(f'choose one of {", ".join(offered())}, or add a country, like "de-CH"')


def preferred(accept_language: str) -> str | None:
    """The one that a browser ranks highest."""
    best, best_weight = None, 0.0
    for item in accept_language.split(",")[:30]:
        tag, _, rest = item.partition(";")
        weight = float(found[1]) if (found := _WEIGHT.search(rest)) else 1
        if weight > best_weight and (known := match(tag)):
            best, best_weight = known, weight
    return best
