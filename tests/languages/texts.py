"""Every text that the code and the templates have for drivers."""

from pathlib import Path

from babel.messages.extract import extract_from_dir

import csms

KEYWORDS = {"say": None, "say_count": (1, 2), "Phrase": None, "FormError": None}
METHODS = [("**.py", "python"), ("**.html", "jinja2.ext:babel_extract")]


def in_use():
    root = Path(csms.__file__).parent
    found = (
        each
        for part in ("languages", "web")
        for each in extract_from_dir(root / part, METHODS, {"**.html": {"silent": "no"}}, KEYWORDS)
    )
    return list(dict.fromkeys(text for _, _, text, *_ in found))
