import pytest

from csms import sitefile

SITE = '[[sites]]\nid = "a"\n[[sites.circuits]]\nid = "c0"\nlimit_a = 32\n'


def circuits(count, chained):
    table = '[[sites.circuits]]\nid = "c{}"\nparent = "c{}"\nlimit_a = 32\n'
    return SITE + "".join(table.format(n, (n - 1) * chained) for n in range(1, count))


CHARGER = '[[sites.chargers]]\nid = "p{}"\ncircuit = "c0"\nconnectors = 16\n'
TOO_MUCH = {
    "lists": (SITE + "x = " + "[" * 3000, "line 6: this is nested too deeply"),
    "tables": (SITE + "x = " + "{x = " * 3000, "line 6: this is nested too deeply"),
    "a dotted key": (SITE + "x." * 3000 + "x = 1", "line 6: this is nested too deeply"),
    "a dotted table": (SITE + "[" + '"x".' * 3000 + "x]", "line 6: this is nested too deeply"),
    "digits": (SITE + "limit_kw = " + "9" * 5000, "line 6: a key or number is too long"),
    "values": (SITE + "x = [" + "1," * 500_000, "limit is 500,000"),
    "bytes": (SITE + "#" * (4 << 20), "limit is 4 MiB"),
    "a chain": (circuits(1500, chained=True), 'circuit "c50", parent: .* limit is 50'),
    "circuits": (circuits(5001, chained=False), "limit is 5,000"),
    "connectors": (SITE + "".join(map(CHARGER.format, range(6251))), "limit is 100,000"),
}


@pytest.mark.parametrize("case", TOO_MUCH)
def test_a_file_past_a_limit_is_refused_with_that_limit(tmp_path, case):
    text, message = TOO_MUCH[case]
    (tmp_path / "site.toml").write_text(text)
    with pytest.raises(sitefile.SiteFileError, match=message):
        sitefile.load(tmp_path / "site.toml")


def test_the_longest_chain_is_read():
    assert len(sitefile.parse(circuits(50, chained=True)).sites[0].circuits) == 50


@pytest.mark.parametrize("quote", ['"', "'", '"""', "'''"])
def test_brackets_and_dots_in_text_and_comments_are_no_nesting(quote):
    noise = "[{." * 40
    text = SITE.replace('"a"', f"{quote}{noise}{quote} # it's {noise}")
    assert sitefile.parse(text).sites[0].id == noise


def test_the_collected_site_file_is_refused(shared):
    with pytest.raises(sitefile.SiteFileError, match="nested"):
        sitefile.load(shared / "files/site-deep.toml")
