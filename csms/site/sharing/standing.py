"""A connector's part in the plan."""

from dataclasses import dataclass

from csms.site.grants.grants import Grants
from csms.site.sharing.reasons import Reason


@dataclass(slots=True, eq=False)
class Standing:
    grants: Grants
    reason: Reason | None = None
    laxity_h: float | None = None
