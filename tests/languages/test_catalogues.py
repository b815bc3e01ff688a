import re
from datetime import date
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from babel.messages.pofile import read_po

from csms.languages import catalogues, choosing
from csms.languages.language import language
from tests.languages.texts import in_use
from tests.support import NOON

OSLO = ZoneInfo("Europe/Oslo")


@pytest.fixture(scope="module")
def texts():
    return in_use()


@pytest.mark.parametrize("code", choosing.offered()[1:])
def test_a_catalogue_has_every_text_with_its_placeholders_and_no_other(code, texts):
    with (choosing.FOLDER / f"{code}.po").open("rb") as file:
        messages = [each for each in read_po(file, abort_invalid=True) if each.id]
    assert {each.id for each in messages} == set(texts)
    assert [each.id for each in messages if each.fuzzy or not catalogues.is_sound(each)] == []


def test_drivers_are_spared_our_own_terms(texts):
    jargon = re.compile("laxity|exposure|ledger|profile|connector|ocpp|transaction", re.IGNORECASE)
    assert [each for each in texts if jargon.search(str(each))] == []


@pytest.mark.parametrize("wrong", ["", "Klar {tid}", "Klar {time", "Klar", "Klar {time.real}"])
def test_a_new_file_is_read_as_notepad_saves_it_and_a_broken_text_stays_english(tmp_path, wrong):
    text = f'msgid "Ready"\nmsgstr "Färdig"\n\nmsgid "Ready by {{time}}"\nmsgstr "{wrong}"\n'
    (path := tmp_path / "sv.po").write_text(text, "utf-8-sig", newline="\r\n")
    said = map(catalogues.read(path).gettext, ["Ready", "Ready by {time}"])
    assert list(said) == ["Färdig", "Ready by {time}"]


@pytest.mark.parametrize(("header", "chosen"), [
    ("de-CH,de;q=0.9,en;q=0.8", "de-CH"),
    ("sv, en;q=0.5, fr;q=0.7", "fr"),
    ("no", "nb"),
    ("nn-NO", "nb-NO"),
    ("nl-Latn-be", "nl-BE"),
    ("de;q=0, *", None),
    ("../de;;q=x,", None),
])  # fmt: skip
def test_the_browsers_best_language_is_chosen(header, chosen):
    assert choosing.preferred(header) == chosen


@pytest.mark.parametrize(("tag", "expected"), [
    ("en", "1,234.50 | 7.3 | 13:00 tomorrow | March 2026"),
    ("en-US", "1,234.50 | 7.3 | 1:00 PM tomorrow | March 2026"),
    ("de", "1.234,50 | 7,3 | morgen 13:00 | März 2026"),
    ("de-ZZ", "1.234,50 | 7,3 | morgen 13:00 | März 2026"),
    ("nb", "1 234,50 | 7,3 | 13:00 i morgen | mars 2026"),
    ("nl", "1.234,50 | 7,3 | morgen 13:00 | maart 2026"),
    ("fr", "1 234,50 | 7,3 | 13:00 demain | mars 2026"),
])  # fmt: skip
def test_numbers_and_times_are_local(tag, expected):
    spoken = language(tag)
    numbers = spoken.exact(Decimal("1234.50")), spoken.amount(7.26)
    times = spoken.when(NOON, NOON - 86400, OSLO), spoken.month(date(2026, 3, 1))
    assert re.sub(r"\s", " ", " | ".join([*numbers, *times])) == expected
