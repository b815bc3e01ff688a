from datetime import datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from csms import sitefile
from csms.site.layout.config import TariffPeriod
from csms.site.money import prices
from csms.site.money.prices import Price
from csms.site.transactions import energy_curve
from tests.support import site

OSLO = ZoneInfo("Europe/Oslo")


@pytest.mark.parametrize(
    ("day", "hours"), [("2026-03-28", 7), ("2026-10-24", 9), ("2026-06-06", 8)]
)
def test_a_night_tariff_goes_by_the_clocks(day, hours):
    night = TariffPeriod.model_validate({"from": "22:00", "to": "06:00", "per_kwh": -0.1})
    noon = datetime.fromisoformat(f"{day}T12:00Z").timestamp()
    week = prices.weekly([night], OSLO, noon, noon + 86400)
    assert [each.per_kwh for each in week] == [0, -0.1, 0]
    assert week[1].end - week[1].start == hours * 3600


@st.composite
def price_lists(draw):
    edges = sorted(draw(st.sets(st.integers(0, 30))))
    spans = pairwise(edges)
    return [Price(*span, draw(st.integers(-2, 2))) for span in spans if draw(st.booleans())]


@given(price_lists(), price_lists())
def test_new_prices_replace_their_own_times_and_no_others(old, new):
    result = prices.overlaid(old, new)
    for time in range(31):
        expected = prices.at(new, time) or prices.at(old, time)
        found = [each.per_kwh for each in result if each.start <= time < each.end]
        assert found == ([expected.per_kwh] if expected else [])


def test_a_long_session_keeps_few_points_and_its_pause():
    points, energy_wh = [(0, 0)], 0
    for reading in range(1, 1200):
        energy_wh += 0 if 300 < reading <= 900 else 90 + reading * 7 % 13
        energy_curve.extend(points, 30 * reading, energy_wh)
    assert len(points) <= energy_curve.MOST_POINTS
    assert not any(
        start < 27_000 and end > 9000 for start, end, _ in energy_curve.stretches(points)
    )


@pytest.mark.parametrize(("keys", "said"), [
    ('source = "mqtt"', "topic"),
    ('source = "energy-charts"', "DE-LU"),
    ('source = "energy-charts", zone = "NO1"', "the NOK in one EUR"),
    ('source = "entsoe", zone = "NO1"', "EIC"),
    ('zone = "NO1"', "needs source"),
    ('tariff = [{ from = "7", to = "19:00", per_kwh = 1 }]', "07:30"),
])  # fmt: skip
def test_the_site_file_says_what_a_source_lacks(keys, said):
    with pytest.raises(sitefile.SiteFileError, match=said):
        sitefile.parse(site(settings=f'prices = {{ currency = "NOK", {keys} }}'))
