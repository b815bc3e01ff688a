"""What tells one driver's browser from others: a cookie that is short enough to type on another."""

import re
import secrets

from fastapi import Request, Response

from csms.web.logins import digest
from csms.web.pages import set_cookie

COOKIE = "leeway_driver"
COOKIE_S = 400 * 86400
_LETTERS, _LENGTH = "0123456789ABCDEFGHJKMNPQRSTVWXYZ", 12  # 60 bits, and no two look alike
_LOOK_ALIKES = str.maketrans("OIL", "011")
_LONG = 32  # of the keys that phones were given by the first release
_KEY = re.compile(f"[{_LETTERS}]{{{_LENGTH}}}|[0-9a-f]{{{_LONG}}}")


def key_of(http: Request) -> str:
    """Its cookie, or else a new one."""
    key = http.cookies.get(COOKIE, "")
    return key if _KEY.fullmatch(key) else "".join(secrets.choice(_LETTERS) for _ in range(_LENGTH))


def claim_of(key: str) -> str:
    return digest("claim", key)


def keep(http: Request, response: Response, key: str) -> Response:
    set_cookie(http, response, COOKIE, key, "/d/", COOKIE_S)
    return response


def written(key: str) -> str:
    return "-".join(key[at : at + 4] for at in range(0, len(key), 4)).upper()


def read(typed: str) -> str | None:
    key = re.sub(r"[\W_]", "", typed).upper().translate(_LOOK_ALIKES)
    key = key.lower() if len(key) == _LONG else key
    return key if _KEY.fullmatch(key) else None
