"""What is left to do before a site works. It is worked out afresh, so no step is ticked by hand."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from csms.protocol.adapter import Verdict
from csms.runtime.central import Central
from csms.site.layout.doubts import doubts
from csms.store import sites

MOST_NAMED = 5


@dataclass(frozen=True, slots=True)
class SetupStep:
    kind: str
    done: bool
    needed: bool  # or only advised
    text: str


async def ever_connected(central: Central) -> set[str]:
    ids = {id for id, each in central.chargers.items() if each.presence.seen_at is not None}
    if len(central.chargers) < len(central.listed):  # other nodes run the rest
        ids |= await sites.ever_connected(central.database)
    return ids


def some(names: Collection[str]) -> str:
    more = len(names) - MOST_NAMED
    return ", ".join(list(names)[:MOST_NAMED]) + f" and {more} more" * (more > 0)


async def steps(
    central: Central, weak: Collection[str], *, is_local: bool, has_public_url: bool
) -> list[SetupStep]:
    """`weak` are the chargers with such a password. `is_local`: it listens only on loopback."""
    found = [
        SetupStep("site_file", False, True, f"Correct the site file: {each.text}")
        for each in doubts(central.config)[:MOST_NAMED]
    ]
    found += _chargers(central, await ever_connected(central), weak)
    found += _tags(central)
    if is_local:
        text = "Only this machine can connect. For real chargers, start with --host 0.0.0.0."
        found.append(SetupStep("host", False, False, text))
    if not has_public_url:
        text = "Before you print QR labels, start with --public-url, the address that phones reach."
        found.append(SetupStep("public_url", False, False, text))
    if not central.access.roles("operator"):
        text = "Add operators by name, so that nobody needs the API token to log in."
        found.append(SetupStep("operators", False, False, text))
    return found


def _chargers(central: Central, connected: set[str], weak: Collection[str]) -> Iterator[SetupStep]:
    chargers = [each for _, each in central.listed.values()]
    if not chargers:
        yield SetupStep("chargers", False, True, "Add your chargers to the site file, and reload.")
        return
    if locked := [each for each in chargers if each.auth == "password"]:
        bare = [each.label for each in locked if ("charger", each.id) not in central.access.hashes]
        text = f"Make passwords for {some(bare)}. A charger is refused until it has one."
        done = "Every charger that needs a password has one."
        yield SetupStep("passwords", not bare, True, text if bare else done)
    if names := [each.label for each in locked if each.id in weak]:
        text = f"Replace the password of {some(names)}: it is easy to guess."
        yield SetupStep("weak_passwords", False, True, text)
    away = [each.label for each in chargers if each.id not in connected]
    text = f"Connect {some(away)}. Leeway cannot limit a charger that has never connected."
    done = "Every charger has connected at least once."
    yield SetupStep("connect", not away, True, text if away else done)
    if names := [each.label for each in chargers if each.auth == "none"]:
        text = f'Remove auth = "none" from {some(names)}: anyone on the network can pose as such.'
        yield SetupStep("no_password", False, False, text)


def _tags(central: Central) -> Iterator[SetupStep]:
    judged_here = (
        site
        for site in central.config.sites
        if not (site.chargers and all(map(site.upstream_of, site.chargers)))
    )
    if strict := [site.id for site in judged_here if not site.accept_any_tag]:
        tags = central.access.tags.values()
        if any(central.doors.verdict_on(tag) is Verdict.ACCEPTED for tag in tags):
            yield SetupStep("tags", True, True, "At least one tag may charge.")
        else:
            text = f"Add the drivers' cards under Tags. No card is accepted at {some(strict)} yet."
            yield SetupStep("tags", False, True, text)
