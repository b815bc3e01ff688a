"""Alerts as people read them. Programs get each one by itself."""

from csms.site.site import Site
from csms.site.status.kinds import Alert

NAMED = 5


def folded(found: list[Alert], site: Site) -> list[Alert]:
    """A new site's chargers have all yet to connect, which is one thing to know."""
    new = [site.chargers[each.subject] for each in found if each.kind == "unprotected"]
    if len(new) < 2:
        return found
    names = ", ".join(each.station.config.label for each in new[:NAMED])
    more = f" and {len(new) - NAMED} more" if len(new) > NAMED else ""
    text = f"{len(new)} chargers have never connected, so no limit protects them yet: "
    others = [each for each in found if each.kind != "unprotected"]
    return [*others, Alert("unprotected", site.id, f"{text}{names}{more}.")]
