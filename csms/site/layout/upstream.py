"""A billing back end in the site file."""

from dataclasses import dataclass, field
from typing import Literal
from urllib.parse import urlsplit

from pydantic import Field

from csms.site.layout.quirks import Table

WhenSilent = Literal["last_verdict", "own_list", "accept", "refuse"]


class UpstreamConfig(Table):
    """Of a site or of a charger, whose keys outrank its site's."""

    url: str | None = None  # checked later, since an error here would quote it
    id: str | None = Field(default=None, pattern=r"^[^/:\s\x00-\x1f]+( [^/:\s\x00-\x1f]+)*$")
    when_silent: WhenSilent = "last_verdict"
    enabled: bool = True


@dataclass(frozen=True, slots=True)
class Upstream:
    """What holds for one charger."""

    url: str = field(repr=False)  # its path may be a secret
    id: str
    when_silent: WhenSilent

    @property
    def host(self) -> str:
        return urlsplit(self.url).netloc


def combined(site: UpstreamConfig | None, own: UpstreamConfig | None) -> UpstreamConfig | None:
    if site is None or own is None:
        return site or own
    return site.model_copy(update=own.model_dump(exclude_unset=True))


def url_problem(url: str) -> str | None:
    try:
        parts = urlsplit(url)
        is_whole = parts.scheme in ("ws", "wss") and parts.hostname and parts.port != 0
    except ValueError:
        is_whole = False
    if not is_whole or parts.fragment or not url.isprintable() or " " in url:
        return 'write it like "wss://billing.example.com/ocpp", without the charger\'s id.'
    if "@" in parts.netloc:
        return "it must not hold a login. Set the password on the charger's page in the console."
    return None
