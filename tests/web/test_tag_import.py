import io
from datetime import datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from csms.store.access import Tag
from csms.tabular import TableError
from csms.web.tag_import import read_tags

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


def test_names_in_another_code_page_are_not_garbled():
    data = "tag,name\nA,Иван".encode("cp1251")
    with pytest.raises(TableError, match="line 2: its encoding is unclear"):
        read_tags(data, {}, OSLO, None)
    assert read_tags(data, {}, OSLO, "cp1251")[0].name == "Иван"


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
