"""The ways to write one card's number: 04:A1:B2:EE on the card, and 04A1B2EE from a reader."""

import re

_SEPARATORS = ("", ":", "-", " ")
# A card's number has at least four bytes, so names like 10-12 and 1012 stay two tags.
_NUMBER = re.compile(r"[0-9A-F]{2}([-: ]?)[0-9A-F]{2}(?:\1[0-9A-F]{2}){2,}")


def bare(tag: str) -> str:
    """In upper case, and without separators if it is a card's number."""
    tag = tag.upper()
    found = _NUMBER.fullmatch(tag)
    return tag.replace(found[1], "") if found else tag


def spellings(tag: str) -> list[str]:
    """All that mean the same card, in upper case, with the given one first."""
    tag = tag.upper()
    if not _NUMBER.fullmatch(tag):
        return [tag]
    pairs = re.findall("..", bare(tag))
    return list(dict.fromkeys([tag, *(each.join(pairs) for each in _SEPARATORS)]))
