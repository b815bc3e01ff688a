import gzip
import io
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from csms.tabular import Limits, TableError, plain, read_table

LIMITS = Limits(mebibytes=2, rows=100, cells=2000)


def read(data):
    return read_table(data, lambda row: int("tag" in row), limits=LIMITS)


def workbook(*far):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "tag", "A7"
    for place in far:
        book.active[place].font = Font(bold=True)
    book.save(data := io.BytesIO())
    return data.getvalue()


def zipped(data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("tags.csv", data)
    return packed.getvalue()


@pytest.mark.parametrize("place", ["Z1048576", "XFD1048576", "XFD1"])
def test_a_far_formatted_cell_changes_nothing(place):
    table = read_table(workbook(place), lambda row: int("tag" in row), limits=Limits(cells=20_000))
    assert (table.header, table.rows) == (["tag"], [(2, ["A7"])])


TOO_LARGE = {
    "bytes": (b"tag\n" * 600_000, "2 MiB"),
    "gzip": (gzip.compress(b"tag\n" * 600_000), "2 MiB"),
    "zip": (zipped(b"tag\n" * 600_000), "2 MiB"),
    "rows": (b"tag\n" + b"A\n" * 101, "100 rows"),
    "empty lines": (b"tag\n" + b"\n" * 1000, "2,000 cells"),
    "columns": (b"tag" + b"," * 3000, "2,000 cells"),
    "far columns": (workbook("XFD3"), "2,000 cells"),
    "one line": (b"tag\n" + b"A" * 1_100_000, "1 MiB"),
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_what_is_past_a_limit_is_refused_with_that_limit(case):
    data, limit = TOO_LARGE[case]
    with pytest.raises(TableError, match=f"the limit is {limit}"):
        read(data)


def test_a_workbook_is_held_to_fewer_cells():
    with pytest.raises(TableError, match="the limit is 500 cells"):
        read(workbook(*(f"B{n}" for n in range(1, 600))))


@pytest.mark.parametrize("last", [b"Jos\xe9", "José\0\0".encode()], ids=["Windows-1252", "padded"])
def test_a_stray_byte_does_not_spoil_the_rest(last):
    table = read("tag\nBjørn Ås\n".encode() + last + b"\nA")
    assert table.column(0) == ["Bjørn Ås", "José", "A"]


def test_what_is_just_within_a_limit_is_read():
    assert len(read(b"tag\n" + b"A\n" * 100).rows) == 100


@pytest.mark.parametrize(("name", "words"), [
    ("ConsumedkWh", "consumed kwh"), ("kWhRequested", "kwh requested"), ("EnergyWh", "energy wh"),
    ("KWHRS", "kwh"), ("kiloWattHours", "kwh"), ("Énergie [MWh]", "energie mwh"), ("Who", "who"),
])  # fmt: skip
def test_a_unit_is_one_word_however_it_is_spelt(name, words):
    assert plain(name) == words
