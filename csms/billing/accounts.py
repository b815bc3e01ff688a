"""An account is no more than a name that tags share."""

import re
import unicodedata


def account_name(text: str | None) -> str | None:
    """Spacing and variant forms of a letter make no second account, and a blank is none."""
    return " ".join(unicodedata.normalize("NFKC", text or "").split()) or None


def in_order(account: str) -> str:
    """A key that puts Flat 2 before Flat 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), account.casefold())
