"""What an operator should know about prices and billed peaks."""

from collections.abc import Iterator

from csms.site.money import prices
from csms.site.site import Site
from csms.site.status.kinds import Alert


def alerts(site: Site, now: float) -> Iterator[Alert]:
    money = site.money
    if money.has_market(now) and prices.at(money.market, now) is None:
        effect = "cars charge at once, and " * money.follows
        text = f"There is no market price for this time, so {effect}statements lack that part."
        yield Alert("prices", site.id, f"{text} {money.feed_trouble or ''}".strip())
    elif money.feed_trouble:
        yield Alert("prices", site.id, f"{money.feed_trouble} The earlier prices stand.")
    for circuit, peak in money.peaks.items():
        target_kw = money.targets[circuit].target_kw
        is_new = peak.highest_at is not None and now < peak.highest_at + 2 * peak.window_s
        if is_new and round(peak.highest_kw, 1) > target_kw:
            yield Alert(
                "peak",
                circuit,
                f'Circuit "{circuit}" has a new peak for this month, of at least '
                f"{peak.highest_kw:.1f} kW. Its target is {target_kw:g} kW.",
            )
