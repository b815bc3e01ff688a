"""Reading a catalogue as it was written, so that a new one needs no compiling."""

import io
import logging
from functools import cache
from gettext import GNUTranslations, NullTranslations
from pathlib import Path
from string import Formatter

from babel.messages import Message
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po

from csms.languages.choosing import FOLDER, SOURCE

log = logging.getLogger(__name__)


def _placeholders(text: str) -> set[tuple[str | None, ...]] | None:
    try:
        return {part[1:] for part in Formatter().parse(text) if part[1] is not None}
    except ValueError:
        return None


def is_sound(message: Message) -> bool:
    """Whether every form is translated, with just the placeholders of the English."""
    english = message.id if isinstance(message.id, str) else message.id[-1]
    forms = [message.string] if isinstance(message.string, str) else message.string or [""]
    return all(each and _placeholders(each) == _placeholders(english) for each in forms)


def read(path: Path) -> NullTranslations:
    """What is missing or broken stays English."""
    try:
        catalogue = read_po(io.StringIO(path.read_text("utf-8-sig")), path.stem)
    except (OSError, ValueError) as error:
        log.warning("%s cannot be read as UTF-8 text, so English is used: %s", path, error)
        return NullTranslations()
    for message in [each for each in catalogue if each.id and not is_sound(each)]:
        log.warning("%s, line %s: empty, or with other placeholders", path, message.lineno)
        catalogue.delete(message.id)
    write_mo(compiled := io.BytesIO(), catalogue)
    return GNUTranslations(io.BytesIO(compiled.getvalue()))


@cache
def translations(code: str) -> NullTranslations:
    return NullTranslations() if code == SOURCE else read(FOLDER / f"{code}.po")
