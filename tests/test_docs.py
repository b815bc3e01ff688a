import re
from pathlib import Path
from typing import get_args

import pytest

from csms import sitefile
from csms.site.layout.quirks import PRESETS, Quirks
from csms.site.status.kinds import Kind

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r'(?:\]\(|src=")([^)"#:]*)#?([\w-]*)[)"]', page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


@pytest.mark.parametrize(
    ("page", "names"),
    [("chargers.md", [*Quirks.model_fields, *PRESETS]), ("pages.md", get_args(Kind))],
    ids=["quirks", "alerts"],
)
def test_a_reference_page_has_every_name(page, names):
    text = (ROOT / "docs" / page).read_text()
    assert [name for name in names if f"`{name}`" not in text] == []


def test_the_example_of_moving_limits_is_a_valid_site_file():
    text = (ROOT / "docs/moving-limits.md").read_text().split("```toml")[1].split("```")[0]
    (circuit,) = sitefile.parse(text).sites[0].circuits
    assert (circuit.meter.assume_a, circuit.timetable[0].limit_kw) == (60, 45)


def test_the_garage_of_the_set_up_page_is_a_valid_site_file():
    text = (ROOT / "docs/setup.md").read_text().split("```toml")[1].split("```")[0]
    assert sitefile.parse(text).sites[0].chargers[23].full_name == "Bay 24 (P24)"
