"""Secrets are kept only as salted hashes."""

import hashlib
import hmac
import re
import secrets

# About a millisecond, so that 10,000 chargers can log in within seconds. That is far too little
# to protect a guessable password, which is why Leeway offers to make random ones.
ITERATIONS = 2000
ITERATIONS_FOR_PEOPLE = 600_000

SHORTEST, FEWEST_DIFFERENT = 12, 5
WEAK = (
    f"easy to guess: it needs {SHORTEST} characters or more, {FEWEST_DIFFERENT} of them different"
)

_HEX = re.compile(rb"(?:[0-9a-fA-F]{2}){8,}")


def hashed(secret: bytes, iterations: int = ITERATIONS) -> str:
    salt = secrets.token_bytes(16)
    digest = hashlib.pbkdf2_hmac("sha256", secret, salt, iterations)
    return f"pbkdf2-sha256${iterations}${salt.hex()}${digest.hex()}"


def matches(secret: bytes, hash: str) -> bool:
    _, iterations, salt, digest = hash.split("$")
    tried = hashlib.pbkdf2_hmac("sha256", secret, bytes.fromhex(salt), int(iterations))
    return hmac.compare_digest(tried.hex(), digest)


def charger_key(password: bytes) -> bytes:
    """Some chargers send a hexadecimal key as text, and others the bytes that it stands for."""
    while _HEX.fullmatch(password):
        password = bytes.fromhex(password.decode())
    return password


def random_password() -> str:
    """Hexadecimal, as OCPP 1.6 wants it. A letter comes first, so no spreadsheet sees a number."""
    return secrets.choice("abcdef") + secrets.token_hex(16)[1:]


def is_weak(password: bytes) -> bool:
    is_text = password.isascii() and password.decode().isprintable()
    typed = password.decode() if is_text else password.hex()
    return len(typed) < SHORTEST or len(set(typed)) < FEWEST_DIFFERENT
