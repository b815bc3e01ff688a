from decimal import Decimal
from fractions import Fraction
from math import floor

from hypothesis import given
from hypothesis import strategies as st

from csms.billing.money import rounded_together


@given(st.lists(st.decimals(0, 500, places=7), max_size=40), st.sampled_from(["EUR", "ISK", "KWD"]))
def test_parts_add_up_to_the_sum_rounded_once_and_later_ones_change_none(amounts, currency):
    unit = Fraction(1, {"EUR": 100, "ISK": 1, "KWD": 1000}[currency])
    parts = list(rounded_together(amounts, currency))
    assert sum(parts) == floor(sum(map(Fraction, amounts)) / unit + Fraction(1, 2)) * unit
    assert all(abs(part - exact) < unit for part, exact in zip(parts, amounts, strict=True))
    assert list(rounded_together(amounts[:-1], currency)) == parts[:-1]


def test_half_a_cent_goes_up():
    assert list(rounded_together([Decimal("1.005")], "EUR")) == [Decimal("1.01")]
