import json
from datetime import UTC, date, datetime, timedelta

import pytest

from csms.planning import trial
from csms.planning.logs import Hints, LogError, Stay, read_log
from csms.planning.playing import Outlet
from csms.planning.price_file import read_prices
from csms.site.money.prices import Price
from tests.support import NOON, csms

HOUR = 3600
STAYS = [Stay(NOON, NOON + 2 * HOUR, 5, date(2026, 3, 2))]


def read(tmp_path, text, stays=STAYS, **hints):
    (path := tmp_path / "prices.csv").write_text(text)
    return read_prices(path, Hints(**hints), stays)[0]


def test_a_trial_shows_cost_and_peak_beside_equal_sharing(tmp_path):
    evening = datetime(2026, 3, 2, 18, tzinfo=UTC)
    stay = f"{evening},{evening + timedelta(hours=12)},14"
    (log := tmp_path / "log.csv").write_text(f"arrival,departure,kwh\n{stay}\n{stay}")
    hours = [f"{evening + timedelta(hours=n)},{100 if 5 <= n < 10 else 300}" for n in range(13)]
    (prices := tmp_path / "prices.csv").write_text("\n".join(["start,eur_per_mwh", *hours]))
    flags = ("--supply-kw", 10, "--inputs", "true", "--prices", prices, "--json")
    result = json.loads(csms("trial", log, *flags).stdout)
    ours, equal = result["leeway"], result["equal_sharing"]
    assert (equal["cost"], equal["peak_kw"], ours["fully_served"]) == (8.4, 10, 1)
    assert 2.8 < ours["cost"] < 3  # their first charges are at the evening's price


def test_a_trial_does_not_know_tomorrows_prices_in_the_morning():
    morning, midnight = NOON - 6 * HOUR, NOON + 12 * HOUR
    today = [Price(morning, morning + 2 * HOUR, 0.2), Price(morning + 2 * HOUR, midnight, 0.3)]
    prices = [*today, Price(midnight, midnight + 24 * HOUR, 0)]
    stays = [Stay(morning, morning + 30 * HOUR, 5, date(2026, 3, 2))]
    tried = trial.run([trial.Spell(stays, 10)], Outlet.of(7.36), "true", prices=prices)
    assert tried.leeway_load.bill(prices).cost == 1


@pytest.mark.parametrize("text", [
    "start,price_eur_per_mwh\n2026-03-02T12:00Z,250\n2026-03-02T13:00Z,-12.5",
    "Börsenpreise\nDatum von;Preis (ct/kWh)\n02.03.2026 14:00;-1,25\n02.03.2026 13:00;25",
    "end,start,per_kwh\nx,2026-03-02 13:00,0.25\nx,2026-03-02 14:00,-0.0125",
    "Datum;von;Preis EUR/MWh\n02.03.2026;13:00;250\n02.03.2026;14:00;-12,5",
])  # fmt: skip
def test_price_tables_as_people_have_them(tmp_path, text):
    expected = [(NOON, NOON + HOUR, 0.25), (NOON + HOUR, NOON + 2 * HOUR, -0.0125)]
    assert read(tmp_path, text, timezone="Europe/Berlin") == expected


@pytest.mark.parametrize(("text", "said"), [
    ("start,price\n2026-03-02T12:00Z,1\n2026-03-02T13:00Z,2", "unit"),
    ("start,per_kwh\n2026-03-02T12:00Z,1\n2026-03-02T13:00Z,dear", "line 3: 'dear'"),
    ("start,per_kwh\n2026-03-02T12:00Z,1\n2026-03-02T12:00Z,2", "line 3: .* second price"),
    ("start,per_kwh\n02/03/2026 12:00,1\n02/03/2026 13:00,2", "two ways"),
    ("start,per_kwh\n2020-03-02T12:00Z,1\n2020-03-02T13:00Z,2", "no prices for the days"),
    ("a,b\n1,2", "header"),
])  # fmt: skip
def test_a_table_that_cannot_be_used_says_why(tmp_path, text, said):
    with pytest.raises(LogError, match=said):
        read(tmp_path, text)


@pytest.mark.figures
def test_truthful_residents_save_from_their_first_winter_on(shared):
    """The published figure is for the whole log, which saves more but takes a minute."""
    hints = Hints(site="ASK", timezone="Europe/Oslo")
    stays = read_log(shared / "data/norway-residential.csv", hints).stays[:1000]
    prices, _ = read_prices(shared / "data/day-ahead-germany.csv", hints, stays)
    tried = trial.run([trial.Spell(stays, 25)], Outlet.of(7.4), "true", prices=prices)
    assert tried.leeway_load.bill(prices).cost <= 0.85 * tried.equal_sharing_load.bill(prices).cost
    assert sum(fate.served for fate in tried.leeway) >= 0.998 * len(stays)
