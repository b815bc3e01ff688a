import gzip
import io
import json
from datetime import UTC, date, datetime

import openpyxl
import pytest

from csms.planning.logs import Hints, LogError, read_log
from tests.support import site

START = datetime(2024, 3, 14, 8, 5, tzinfo=UTC).timestamp()
STAY = (START, START + 9.5 * 3600, 12.5, date(2024, 3, 14))
CLEAN = "arrival,departure,energy_kwh\n2024-03-14 08:05,2024-03-14 17:35,12.5\n"


def facts(log):
    return [(s.arrival, s.departure, s.energy_kwh, s.day) for s in log.stays]


def workbook():
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (["March"], [], ["Start time", "End time", "Energy (Wh)"]):
        sheet.append(row)
    sheet.append(
        [*(datetime.fromtimestamp(at, UTC).replace(tzinfo=None) for at in STAY[:2]), 12500]
    )
    book.save(data := io.BytesIO())
    return data.getvalue()


FORMS = {
    "clean": CLEAN,
    "meter readings": "startTimestamp,startValue,stopTimestamp,stopValue\n"
    "2024-03-14 08:05,700000,2024-03-14 17:35,712500\n",
    "meter readings in kWh": "Start;End;Meter start (kWh);Meter end (kWh)\n"
    "2024-03-14 08:05;2024-03-14 17:35;1.700,1;1.712,6\n",
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": workbook(),
    "titles and gaps": "Report, March\n\n" + CLEAN.replace("\n", "\r\n,,\r\n"),
    "german": "Ladebeginn;Ladeende;Energie [kWh];Gebühr\n"
    "14.03.24 08:05;14.03.24 17:35;12,5;3".encode("cp1252"),
    "american": "Start Date,Start Time Zone,End Date,Total Duration (hh:mm:ss),Energy (kWh)\n"
    "3/14/2024 8:05 AM,UTC,3/14/2024 5:35 PM,9:30:00,12.5",
    "split": "Start date|Start time|End date|End time|kWh\n14/03/2024|08:05|14/03/2024|17:35|12.5",
    "duration": "PlugIn,ConnectedTime (h),ChargeTime (h),TotalEnergy\n"
    "2024-03-14T09:05+01:00,9.5,2,12.5",
    "epoch": f"start_ts,stop_ts,meter_start,energy_wh\n{START:.0f},{STAY[1] * 1000:.0f},5,12500",
    "words": 'From,To,Consumption\n"Mar 14, 2024 8:05 am",14 March 2024 19:35 UTC+2,12.5 kWh',
    "thousands": 'connected,disconnected,energy (Wh)\n2024/3/14 8:05,2024/3/14 17:35,"12,500"',
    "serials": "start;end;energy\n45365,336805556;45365,732638889;12,500",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_log_as_people_have_it_reads_like_a_clean_one(read, form):
    log = read(FORMS[form])
    assert (facts(log), log.skipped) == ([STAY], {})


def test_acn_json_is_read_in_its_own_zone_with_what_the_driver_first_typed(read):
    def edit(hour, kwh):
        at, leaves = f"Sat, 01 Sep 2018 0{hour}:00:00 GMT", "Sat, 01 Sep 2018 04:11:13 GMT"
        return {"modifiedAt": at, "kWhRequested": kwh, "requestedDeparture": leaves}

    item = {
        "connectionTime": "Sat, 01 Sep 2018 00:11:13 GMT",
        "disconnectTime": "Sat, 01 Sep 2018 03:11:13 GMT",
        "doneChargingTime": None,
        "kWhDelivered": 4.5,
        "timezone": "America/Los_Angeles",
    }
    items = [item | {"userInputs": None}, item | {"userInputs": [edit(2, 20), edit(1, 8)]}]
    silent, typed = read(json.dumps({"_meta": {}, "_items": items})).stays
    assert (silent.day, silent.stated_kwh, typed.stated_kwh) == (date(2018, 8, 31), None, 8)
    assert typed.stated_departure - typed.arrival == 4 * 3600


async def test_leeways_own_export(read, start):
    world = await start(site())
    script = await world.script()
    await script.start(1000)
    await world.request("CP1", 5, 20)
    await world.sleep(60)
    await script.stop(1300)
    await script.start(1300)
    log = read((await world.api.get("/sessions.csv")).content)
    (stay,) = log.stays
    assert (stay.departure - stay.arrival, stay.energy_kwh, stay.stated_kwh) == (60, 0.3, 20)
    assert (stay.stated_departure - stay.arrival, log.skipped) == (5 * 3600, {"no departure": [2]})


def test_daylight_saving(read):
    text = "start,end,kwh\n2024-03-30 22:00,2024-03-31 06:00,9\n2024-10-27 02:40,2024-10-27 02:10,1"
    stays = read(text, timezone="Europe/Oslo").stays
    assert [(stay.departure - stay.arrival) / 3600 for stay in stays] == [7, 0.5]


def test_unusable_rows_are_counted_and_explained(read):
    good = "2024-03-14 08:05,2024-03-14 17:35"
    rows = ["2024-03-14 08:05,NA,1", f"{good},lots", f"{good},-1", "Total,,99", f"{good},12,5"]
    assert read(CLEAN + "\n".join(rows)).skipped == {
        "no departure": [3],
        "the energy cannot be read": [4],
        "an energy below 0 or above 2000 kWh": [5],
        "the arrival cannot be read": [6],
        "more cells than the header has": [7],
    }


@pytest.mark.parametrize(("text", "flag", "hints"), [
    ("start,end,kwh\n01/02/2024 08:00,01/02/2024 09:00,5", "--dates", {"dates": "day-first"}),
    (CLEAN.replace("_kwh", "").replace("12.5", "500"), "--energy-unit", {"energy_unit": "wh"}),
    (CLEAN.replace("12.5", "12500"), "--energy-unit", {"energy_unit": "wh"}),
    (CLEAN.replace("arrival", "t0"), "--arrival", {"arrival": "t0"}),
    ("a,b,c" + CLEAN[28:], "--arrival", {"arrival": "a", "departure": "b", "energy": "c"}),
    ("start,duration,kwh\n2024-03-14 08:05,90,5", "--duration-unit", {"duration_unit": "minutes"}),
    (CLEAN.replace("h\n", "h,Energy Wh\n"), "--energy", {"energy": "energy_kwh"}),
    ("start,t,end,kwh\n2024-03-14,08:05,2024-03-14 17:35,5", "--arrival", {"arrival": "start+t"}),
])  # fmt: skip
def test_what_is_ambiguous_names_the_flag_that_settles_it(read, text, flag, hints):
    with pytest.raises(LogError, match=flag):
        read(text)
    assert len(read(text, **hints).stays) == 1


@pytest.mark.parametrize(
    "data", [b"", b"\x89PNG\0\0\1", b"PK\x03\x04x", b"\x1f\x8bx", b'{"a": 1}', b'[{"a"', CLEAN[:29]]
)
def test_what_is_no_log_is_an_error(read, data):
    with pytest.raises(LogError):
        read(data)


def test_the_norwegian_log_reads_as_it_is(shared):
    path = shared / "data/norway-residential.csv"
    log = read_log(path, Hints())
    assert (len(log.stays) + log.skipped_rows, len(log.skipped["no departure"])) == (35_377, 38)
    one = read_log(path, Hints(site="ask"))
    assert len(one.stays) + one.skipped_rows == 6372


@pytest.mark.parametrize(
    ("column", "hints"),
    [("driver", {}), ("userID", {}), ("RFID card", {}), ("idTag", {}), ("Who", {"driver": "who"})],
)
def test_a_column_tells_drivers_apart(read, column, hints):
    header, row = CLEAN.split()[0], CLEAN.splitlines()[1]
    log = read(f"{header},{column}\n{row},A7\n{row},\n", timezone="Europe/Oslo", **hints)
    assert [(stay.driver, stay.utc_offset_s) for stay in log.stays] == [("A7", 3600), (None, 3600)]


def test_a_tag_in_another_case_is_the_same_driver(read):
    header, row = CLEAN.splitlines()
    assert {stay.driver for stay in read(f"{header},tag\n{row},ab12\n{row},AB12").stays} == {"ab12"}
