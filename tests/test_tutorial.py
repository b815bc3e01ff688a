"""The tutorial, followed in a shell and in Chromium. Its commands and names come from the page."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import free_port

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text()
# Installing needs a package index, so the tests' own environment stands in for it.
INSTALL, DESCRIBE, SERVE, EMULATE = re.findall(r"```sh\n(.*?)\n```", PAGE, re.DOTALL)
RESIDENTS = re.findall(r"^\| (\w{8}) \| (\w+) \| (.+) \|$", PAGE, re.MULTILINE)


@contextmanager
def terminal(home, commands, folder=""):
    """Its last command takes the shell's place, to get the Ctrl-C with which this ends."""
    *before, last = commands.splitlines()
    script = "\n".join([". ~/leeway/bin/activate", *before, f"exec {last}"])
    environment = {name: value for name, value in os.environ.items() if "CSMS_" not in name}
    with subprocess.Popen(
        ["bash", "-ec", script],
        cwd=home / folder,
        env=environment | {"HOME": str(home)},
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


def press(page, name):
    assert f"**{name}**" in PAGE
    button, link = (page.get_by_role(role, name=name, exact=True) for role in ("button", "link"))
    button.or_(link).click()


@pytest.fixture
def page(require):
    chromium = require(shutil.which("chromium") or shutil.which("google-chrome"), "Chromium")
    with sync_playwright() as playwright:
        arguments = ["--disable-background-networking"]
        yield playwright.chromium.launch(executable_path=chromium, args=arguments).new_page()


@pytest.mark.figures  # it waits in real time for the chargers' first readings
def test_it_leads_from_nothing_to_two_residents_statements(tmp_path, page):
    assert "python3 -m venv ~/leeway" in INSTALL
    (tmp_path / "leeway/bin").mkdir(parents=True)
    (tmp_path / "leeway/bin/activate").write_text(f"PATH='{Path(sys.executable).parent}':$PATH")
    with terminal(tmp_path, DESCRIBE) as check:
        assert "Bay 24" in check.communicate()[0]

    port, ocpp_port = free_port(), free_port()
    with terminal(tmp_path, f"{SERVE} --port {port} --ocpp-port {ocpp_port}", "garage") as server:
        token = server.stdout.readline().split()[-1]
        assert any("The API is at" in line for line in server.stdout)
        page.goto(f"http://127.0.0.1:{port}")
        page.get_by_label("Password or API token").fill(token)
        press(page, "Log in")
        expect(page.locator(".alerts li")).to_have_text([re.compile("^24 chargers have never")])

        press(page, "Setup")
        press(page, "Make the passwords")
        with page.expect_download() as sheet:
            press(page, "Save as a file")
        sheet.value.save_as(tmp_path / "garage" / sheet.value.suggested_filename)

        press(page, "Tags")
        for row in RESIDENTS:
            for field, value in zip(("tag", "name", "account"), row, strict=True):
                page.locator(f"[data-api='PUT /tags/{{tag}}'] [name={field}]").fill(value)
            press(page, "Save tag")
            expect(page.locator("#listed")).to_contain_text(row[2], timeout=30_000)
            expect(page.get_by_label("Account who pays")).to_be_empty()

        with terminal(tmp_path, f"{EMULATE} --url ws://127.0.0.1:{ocpp_port} --json") as emulator:
            press(page, "Site")
            expect(page.locator("table.cars tbody tr")).to_have_count(24, timeout=60_000)
            expect(page.locator(".tiles dd").first).not_to_have_text("0 kW", timeout=60_000)
            emulator.send_signal(signal.SIGINT)
            charged = json.loads(emulator.communicate()[0])
        assert (charged["sessions"], charged["overload_s"], charged["errors"]) == (24, 0, [])

        press(page, "Statements")
        expect(page.locator("tbody td:first-child")).to_have_text([row[2] for row in RESIDENTS])
        energies = page.locator("tbody td:nth-child(2)").all_inner_texts()
        billed_kwh = sum(float(each.split()[0]) for each in energies)
        assert billed_kwh > 0
        # Each of the 24 meters counts whole watt-hours.
        assert billed_kwh == pytest.approx(charged["energy_delivered_kwh"], abs=0.025)
        press(page, "Flat 1")
        expect(page.locator("dl")).to_contain_text(re.compile("EUR|€"))
        with page.expect_download():
            press(page, "Spreadsheet")
    assert (tmp_path / "garage/leeway-data").is_dir()
