import io
import json
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from csms.store.access import Tag
from csms.tabular import TableError
from csms.web.tag_import import read_tags
from tests.support import site

OSLO = ZoneInfo("Europe/Oslo")
CLEAN = "tag,name,status,expires\n04a1,Bjørn,accepted,2027-01-31\n0042,,blocked,\n"
NORDIC = CLEAN.replace(",", ";").replace("2027-01-31", "31.01.2027")
TAGS = [
    Tag("04A1", "accepted", datetime(2027, 2, 1, tzinfo=OSLO).timestamp(), "Bjørn"),
    Tag("0042", "blocked"),
]


def workbook():
    book = openpyxl.Workbook()
    for row in (["Staff"], [], ["RFID", "Owner", "Status", "Valid until"]):
        book.active.append(row)
    book.active.append(["04a1", "Bjørn", "Active", datetime(2027, 1, 31)])  # noqa: DTZ001
    book.active.append(["0042", None, "Blocked"])
    book.save(data := io.BytesIO())
    return data.getvalue()


@pytest.mark.parametrize("data", [
    CLEAN.encode("utf-8-sig"),
    CLEAN.replace(",", "\t").encode("utf-16"),
    f"sep=;\r\nStaff\r\n\r\n{NORDIC}".encode("cp1252"),
    CLEAN.replace("0042", '="0042"').replace("tag", " idTag ").encode() + b",,,\n",
    workbook(),
], ids=["bom", "utf-16", "nordic excel", "protected", "xlsx"])  # fmt: skip
def test_a_file_as_people_save_it_reads_like_a_clean_one(data):
    assert read_tags(data, {}, OSLO, None) == TAGS


@pytest.mark.parametrize(("name", "encoding"), [("Иван", "cp1251"), ("José", "gbk")])
def test_names_in_another_code_page_are_not_garbled(name, encoding):
    data = f"tag,name\nA,{name}".encode(encoding)
    with pytest.raises(TableError, match="line 2: its encoding is unclear"):
        read_tags(data, {}, OSLO, None)
    assert read_tags(data, {}, OSLO, encoding)[0].name == name


def test_a_plain_list_does_not_unblock_a_tag():
    assert read_tags(b"tag\n0042", {"0042": TAGS[1]}, OSLO, None) == [TAGS[1]]


@pytest.mark.parametrize(("text", "message"), [
    ("a,b\n1,2", "no column is called tag"),
    ("tag,status\nA,ok-ish", "line 2: .ok-ish. in the column status"),
    ("tag,expires\n\nA,01/02/2027", "line 3: cannot be sure of the date"),
    ("tag\n1.23457E+13", "rounded"),
    ("tag,status\nA,blocked\na,accepted", "line 3: A is given differently on line 2"),
    ("", "empty"),
])  # fmt: skip
def test_a_doubtful_file_is_explained(text, message):
    with pytest.raises(TableError, match=message):
        read_tags(text.encode(), {}, OSLO, None)


@pytest.mark.parametrize("text", [
    "tag,status\n0042,", "tag,blocked\n0042,yes", "tag,active\n0042,0",
    "tag,status,blocked\n0042,active,TRUE", "tag,blocked\n0042,",
])  # fmt: skip
def test_nothing_unblocks_a_tag_by_accident(text):
    assert read_tags(text.encode(), {"0042": TAGS[1]}, OSLO, None) == TAGS[1:]
    if not text.endswith(","):
        assert read_tags(text.encode(), {}, OSLO, None) == TAGS[1:]


def test_an_open_quote_does_not_swallow_rows():
    with pytest.raises(TableError, match=r"line 2: .*quote"):
        read_tags(b'tag,name\nB9,"unclosed\nB10,y\nB11,z\n', {}, OSLO, None)


def test_leading_zeros_that_a_workbook_shows_are_kept():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "tag", 412345
    book.active["A2"].number_format = "00000000"
    book.save(data := io.BytesIO())
    assert read_tags(data.getvalue(), {}, OSLO, None) == [Tag("00412345")]


def end_of(year, month, day):
    return (datetime(year, month, day, tzinfo=OSLO) + timedelta(1)).timestamp()


@pytest.mark.parametrize(("header", "stopped", "in_use"), [
    ("Card status", "Blocked", "Active"), ("TagState", "LOST", "enabled"),
    ("Kartenstatus", "gesperrt", "aktiv"), ("Gesperrt", "ja", "nein"),
    ("isActive", "false", "true"),
    ("Status,Enabled", "active,no", "active,yes"), ("Status,Status", "valid,stolen", "valid,"),
])  # fmt: skip
def test_every_column_that_gives_a_status_counts(header, stopped, in_use):
    data = f"Card number,{header}\nA,{stopped}\nB,{in_use}".encode()
    assert read_tags(data, {}, OSLO, None) == [Tag("A", "blocked"), Tag("B")]


@pytest.mark.parametrize(("column", "value"), [
    ("Account status", "3"), ("Blocked since", "2026-01-01"), ("Contract end", "2026-01-01"),
    ("Access", "no"), ("Remark", "Stolen"), ("Zustand", "gesperrt"), ("Sperrgrund", "7"),
])  # fmt: skip
def test_an_unknown_column_that_seems_to_stop_a_card_is_refused(column, value):
    with pytest.raises(TableError, match=f"the column '{column}' could block a card"):
        read_tags(f"tag,{column}\nA,\nB,{value}".encode(), {}, OSLO, None)


async def test_the_answer_names_all_that_was_not_read(start):
    world = await start(site())
    book = openpyxl.Workbook()
    book.active.append(["tag", "Tila", "Valid from", "Unused", "Active"])
    book.active.append(["A", "estetty", "2020-01-01", None, None, "?"])
    book.create_sheet("Lost").append(["tag"])
    book.save(data := io.BytesIO())
    answer = await world.api.post("/tags", content=data.getvalue())
    columns, sheets, ticks = answer.json()["warnings"]
    assert "not read: 'Tila', 'Valid from', number 6." in columns
    assert ("sheet 'Lost'" in sheets, "'Active' is empty in 1" in ticks) == (True, True)
    assert (await world.api.post("/tags", content=CLEAN)).json()["warnings"] == []


@pytest.mark.parametrize(("doubtful", "other"), [
    ("04/03/2028", "31/01/2028"), ("3/4/2028", "1/31/2028"), ("03.04.2028", "01.31.2028"),
    ("04-03-28", "31-01-28"), ("04/03/2028 00:00", "31/01/2028 00:00"), ("4.3.2028", "31.1.2028"),
    ("4 Mar 2028", "31 Jan 2028"), ('"March 4, 2028"', "31-Jan-28"), ("46816", "20280131"),
    ("4. März 2028", "31 janvier 2028"),
])  # fmt: skip
def test_a_column_settles_the_order_of_its_dates(doubtful, other):
    data = f"tag,Expiry Date/Time\nA,{doubtful}\nB,{other}\nC,never\nD,9999-12-31".encode()
    ends = [tag.expires_at for tag in read_tags(data, {}, OSLO, None)]
    assert ends == [end_of(2028, 3, 4), end_of(2028, 1, 31), None, None]


@pytest.mark.parametrize("cells", ["04/03/2028\nB,31/01/2028\nC,01/31/2028", "####", "Jan 2028"])
def test_an_expiry_is_never_guessed(cells):
    with pytest.raises(TableError, match="line 2: cannot be sure of the date"):
        read_tags(f"tag,expires\nA,{cells}".encode(), {}, OSLO, None)


def test_the_collected_lists_give_their_known_results(shared):
    def read(name):
        data = (shared / "files" / name).read_bytes()
        return {tag.tag: tag for tag in read_tags(data, {}, OSLO, None)}

    cases = json.loads((shared / "files/expected.json").read_text())
    tags = read("tags-unread-status.csv")
    blocked = [id for id, tag in tags.items() if tag.status == "blocked"]
    assert blocked == cases["tags-unread-status.csv"]["or_blocked"]
    assert sum(tag.expires_at is not None for tag in tags.values()) == 3
    for name in ("tags-slash-dates.csv", "tags-far-empty-cell.xlsx"):
        tags = read(name)
        assert len(tags) == cases[name]["tags"]
        for id, day in cases[name].get("expires", {}).items():
            assert tags[id].expires_at == end_of(*map(int, day.split("-")))
