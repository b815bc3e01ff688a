"""The layouts that real exports have."""

import io
import json
from datetime import UTC, datetime

import openpyxl
import pytest

from csms.planning.logs import Hints, LogError, read_log

STAYS = [
    ("2025-06-17 08:05", "2025-06-17 17:35", 12.5),
    ("2025-06-18 21:10", "2025-06-19 06:40", 30),
]
ISO, DAY, CLOCK = ":%Y-%m-%d %H:%M:%S}", ":%Y-%m-%d}", ":%H:%M}"
A, D = "{a" + ISO, "{d" + ISO
SPLIT = "Start Date,Start Time,End Date,End Time,kWh"


def split(day, clock="%H:%M"):
    return f"{{a:{day}}},{{a:{clock}}},{{d:{day}}},{{d:{clock}}},{{kwh}}"


# Each row is filled with: a arrival, c the end of charging, d departure.
LAYOUTS = {
    "dates at midnight": (SPLIT, split("%Y-%m-%dT00:00:00")),
    "dates at midnight, in UTC": (SPLIT, split("%Y-%m-%dT00:00:00.000Z")),
    "dates at midnight, American": (SPLIT, split("%m/%d/%Y 12:00:00 AM", "%I:%M %p")),
    "times on a day of 1899": (SPLIT, split("%d/%m/%Y", "1899-12-30 %H:%M:%S")),
    "times with dots": (SPLIT, split("%d.%m.%Y", "%H.%M")),
    "short years": ("BeginDate,BeginHour,EndDate,EndHour,Consumo kWh", split("%d.%m.%y") + " kWh"),
    "dots with the month first": (SPLIT, split("%m.%d.%Y")),
    "names of months": (SPLIT, split("%d-%b-%y")),
    "unit after a word": ("StartTime,StopTime,UsedkWh", f"{A},{D},{{kwh}}"),
    "unit before a word": ("StartTime,StopTime,kWhTotal", f"{A},{D},{{kwh}}"),
    "unit in capitals": ("START_TIME,END_TIME,TOTALKWH", f"{A},{D},{{kwh}}"),
    "watt-hours after a word": ("StartTime,StopTime,ConsumedWh", f"{A},{D},{{wh}}"),
    "end of charging": ("Start,EndCharge,StopTime,kWh", f"{A},{{c{ISO},{D},{{kwh}}"),
    "an end before the stop": ("Start,End,Stop,kWh", f"{A},{{c{ISO},{D},{{kwh}}"),
    "end of charging, and the stay": (
        "Start,Charging end,Connected time (min),kWh", f"{A},{{c{ISO},570,{{kwh}}"),
    "plug and charge times": (
        "Charge start Date and Time,Charge end Date and Time,Plug in Date and Time,"
        "Unplug Date and Time,Total kWh", f"{{c{ISO},{{c{ISO},{A},{D},{{kwh}}"),
    "one date, two times": (
        "Date,Start time,End time,kWh", f"{{a{DAY},{{a{CLOCK},{{d{CLOCK},{{kwh}}"),
    "an end with no date": ("Start,End,kWh", f"{A},{{d{CLOCK},{{kwh}}"),
    "evcc": ("Created,Finished,Meter start (kWh),Energy (kWh),Charge duration,Price/kWh",
             f"{A},{D},120,{{kwh}},3h12m0s,0.3"),
    "elaad": ("UTCTransactionStart,UTCTransactionStop,StartCard,ChargeTime,TotalEnergy",
              f"{A},{D},c1,2.5,{{kwh}}"),
    "french": ("Date de début;Heure de début;Date de fin;Heure de fin;L'énergie (Wh)",
               f"{A};{{a:%H}};{D};{{d:%H}};{{wh}}"),
    "dutch": ("Starttijd;Eindtijd;Verbruik (kWh)", "{a:%d-%m-%Y %H:%M};{d:%d-%m-%Y %H:%M};{kwh}"),
    "spanish": ("Fecha de inicio;Fecha de fin;Energía (kWh)", f"{A};{D};{{kwh}}"),
    "italian": ("Data inizio;Ora inizio;Data fine;Ora fine;Energia erogata (kWh)",
                split("%d/%m/%Y").replace(",", ";")),
    "swedish": ("Starttid;Sluttid;Förbrukning (kWh)", f"{A};{D};{{kwh}}"),
    "zaptec": ("StartDateTime,EndDateTime,CommitEndDateTime,Energy", f"{A},{D},{D},{{kwh}}"),
    "ocpi": ("start_date_time,end_date_time,total_energy,total_time", f"{A},{D},{{kwh}},9.5"),
}  # fmt: skip


def written(header, row):
    lines = [header]
    for *times, kwh in STAYS:
        a, d = map(datetime.fromisoformat, times)
        lines.append(row.format(a=a, c=a + (d - a) * kwh / 50, d=d, kwh=kwh, wh=int(kwh * 1000)))
    return "\n".join(lines)


def on_the_wall(stay, form="%Y-%m-%d %H:%M"):
    times = (stay.arrival + stay.utc_offset_s, stay.departure + stay.utc_offset_s)
    return *(datetime.fromtimestamp(at, UTC).strftime(form) for at in times), stay.energy_kwh


def hours(log):
    return [(stay.departure - stay.arrival) / 3600 for stay in log.stays]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_export_is_read_without_flags(read, layout):
    log = read(written(*LAYOUTS[layout]))
    assert (list(map(on_the_wall, log.stays)), log.skipped, log.warnings) == (STAYS, {}, [])


def test_a_list_from_an_api_is_read_however_it_is_wrapped(read):
    names = ("carConnected", "carDisconnected", "kiloWattHours")
    items = [dict(zip(names, stay, strict=True)) for stay in STAYS]
    texts = [json.dumps(items), json.dumps({"result": {"rows": items}})]
    nested = [{"session": {"start": a, "end": d}, "energy": {"kWh": kwh}} for a, d, kwh in STAYS]
    for text in [json.dumps(nested), *texts, "\n".join(map(json.dumps, items))]:
        assert list(map(on_the_wall, read(text).stays)) == STAYS


def test_one_date_and_the_time_connected_show_a_stay_of_days(read):
    text = "Date,Connected Time,Disconnected Time,Connected Duration (min),kWh\n"
    assert hours(read(text + "06/17/2025,20:00,06:00,2040,9")) == [34]


@pytest.mark.parametrize(("winter", "summer", "day"), [
    ("MST", "MDT", "2025-03-09"), ("CET", "CEST", "2025-03-30"), ("GMT", "BST", "2025-03-30"),
])  # fmt: skip
@pytest.mark.parametrize("gap", [",", " "], ids=["in a column", "after the time"])
def test_winter_and_summer_time_are_both_applied(read, winter, summer, day, gap):
    header = "Start,Start Time Zone,End,End Time Zone,kWh" if gap == "," else "Start,End,kWh"
    rows = [f"{day} 00:30{gap}{winter},{day} 06:30{gap}{summer},5"]
    rows += [f"{day} 06:30{gap}{summer},{day} 08:30{gap}{summer},5"]
    log = read("\n".join([header, *rows]))
    assert (hours(log), log.stays[0].departure) == ([5, 2], log.stays[1].arrival)


@pytest.mark.parametrize(("text", "message"), [
    ("start,end,kwh\n03.01.25 08:00,03.01.25 09:00,5\n03.04.25 22:00,03.05.25 06:00,5", "--dates"),
    ("start,end,kwh\n25.06.01 08:00,25.06.01 09:00,5\n25.06.09 08:00,25.06.09 09:00,5", "--dates"),
    ("start,charging_time,kwh\n2025-06-17 08:00,2:00:00,5", "--duration"),
    ("start,end,kwh\n0025-06-17 08:00,0025-06-17 09:00,5", "the year of the arrival"),
    ("start,end,kwh\n2025-06-17,2025-06-18,5", "needs a date and a time of day"),
    ("start,end,kwh\n2025-06-17 08:00 IST,2025-06-17 09:00 IST,5",
     "'start' has '2025-06-17 08:00 IST'"),
    ("start,tz,end,kwh\n2025-06-17 08:00,XYT,2025-06-17 09:00,5\n"
     "2025-06-18 08:00,CET,2025-06-18 09:00,5", "line 2: the time zone 'XYT'"),
])  # fmt: skip
def test_a_refusal_names_the_real_cause(read, text, message):
    with pytest.raises(LogError, match=message):
        read(text)


def test_sessions_on_a_second_sheet_are_not_left_out_in_silence(read):
    book = openpyxl.Workbook()
    for sheet, stay in zip((book.active, book.create_sheet("July")), STAYS, strict=True):
        sheet.append(["start", "end", "kWh"])
        sheet.append(stay)
    book.save(data := io.BytesIO())
    assert "sheet 'July'" in read(data.getvalue()).warnings[0]


def test_the_collected_logs_give_their_known_results(shared):
    cases = json.loads((shared / "files/expected.json").read_text())
    logs = {name: case for name, case in cases.items() if not name.startswith(("tags", "site"))}
    assert len(logs) >= 15
    for name, case in logs.items():
        args, path = case.get("args", []), shared / "files" / name
        hints = Hints(
            **{flag[2:]: value for flag, value in zip(args[::2], args[1::2], strict=True)}
        )
        if "message_names" in case:
            with pytest.raises(LogError, match=case["message_names"]):
                read_log(path, hints)
            continue
        log = read_log(path, hints)
        arrival, departure, _ = on_the_wall(log.stays[0], "%Y-%m-%dT%H:%M:%S")
        got = {
            "sessions": len(log.stays),
            "skipped": log.skipped_rows,
            "energy_kwh": round(sum(stay.energy_kwh for stay in log.stays), 2),
            "first_arrival": arrival,
            "first_departure": departure,
        }
        assert (name, got, log.warnings) == (name, {key: case[key] for key in got}, [])
