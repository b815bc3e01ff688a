"""Site files that were written for an earlier release, brought to today's words as they are read.

This is the only place that knows the earlier words.
"""

from typing import Any


def upgrade(document: dict[str, Any]) -> None:
    """Changes the document in place. It has not been validated yet, so it may have any shape."""
    sites = document.get("sites")
    for site in sites if isinstance(sites, list) else ():
        if isinstance(site, dict) and site.get("policy") in ("es", "equal_share"):
            site["policy"] = "equal_sharing"
