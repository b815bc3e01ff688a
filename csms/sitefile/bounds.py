"""What is too much to parse. The TOML parser recurses, and is slow on a key of many parts."""

import re

MOST_MEBIBYTES = 4
MOST_ENTRIES = 500_000
DEEPEST = 32
LONGEST_WORD = 100  # a key or a number. Python refuses to convert thousands of digits

_TEXT_OR_COMMENT = (
    r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\\?\Z)|\'\'\'.*?(?:\'{3,5}|\Z)|'
    r'"(?:[^"\\\n]|\\[^\n])*+"?|\'[^\'\n]*\'?|#[^\n]*'
)
_LONG_WORD = rf"(?<![\w-])(?P<word>[\w-]{{{LONGEST_WORD + 1},}})"
_TOKEN = re.compile(rf"{_TEXT_OR_COMMENT}|{_LONG_WORD}|[\[\]{{}}.,=]|\n+", re.DOTALL)


def excess(text: str) -> tuple[int, str] | None:
    """The line at which a limit is first passed, and which."""
    brackets = dots = entries = 0
    for token in _TOKEN.finditer(text):
        mark = text[token.start()]
        brackets += (mark in "[{") - (mark in "]}")
        dots = 0 if mark in ",=\n" else dots + (mark == ".")
        entries += mark in "[{,=."
        if brackets > DEEPEST or dots >= DEEPEST:
            cause = f"this is nested too deeply: the limit is {DEEPEST} levels."
        elif entries > MOST_ENTRIES:
            cause = f"the file is too large: the limit is {MOST_ENTRIES:,} keys, tables and values."
        elif token["word"]:
            cause = f"a key or number is too long: the limit is {LONGEST_WORD} characters."
        else:
            continue
        return text.count("\n", 0, token.start()) + 1, cause
    return None
