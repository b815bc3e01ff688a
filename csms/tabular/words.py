"""The text of cells and headers, without what programs add to it."""

import re
import unicodedata

from csms.tabular.model import Cell

_BLANKS = ("", "na", "n a", "nan", "nat", "null", "none")

# Units come out first, since their capitals do not start words: ConsumedkWh, kWhDelivered.
_UNITS = {
    " kwh ": re.compile(
        r"(?i:k[ ._*\xb7-]?w[ ._*\xb7-]?h)(?:(?:rs?|ours?)(?![a-z])|(?:RS?|OURS?)(?![A-Za-z]))?|"
        r"(?i:kilo[ _-]?watt[ _-]?hours?)"
    ),
    " mwh ": re.compile(r"MW[hH]|(?i:(?:\b|(?<=_))mwh|mega[ _-]?watt[ _-]?hours?)"),
    " wh ": re.compile(r"(?<![km])(?:W[hH]|wh)(?![a-z])|(?<=m)Wh(?![a-z])|(?i:watt[ _-]?hours?)"),
}
_WORD_START = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


def plain(name: Cell) -> str:
    """A column's name in lower-case words, without accents or punctuation."""
    text = str(name)
    for unit, spelt in _UNITS.items():
        text = spelt.sub(unit, text)
    text = unicodedata.normalize("NFKD", _WORD_START.sub(" ", text))
    letters = "".join(each for each in text if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", letters.lower()))


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 9 and plain(cell.lower()) in _BLANKS


def tidy(cell: str) -> str:
    if not cell.isascii():
        cell = re.sub("[\u200b\u200e\u200f\ufeff]", "", unicodedata.normalize("NFKC", cell))
    cell = cell.strip()
    # Spreadsheets, and Leeway's own export, protect text in these two ways.
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell[1:] if cell.startswith("'") else cell
