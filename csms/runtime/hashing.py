"""Secrets are kept only as salted hashes."""

import hashlib
import hmac
import re
import secrets

# About a millisecond, so that 10,000 chargers can log in within seconds. That is far too little
# to protect a guessable password, which is why Leeway offers to make random ones.
ITERATIONS = 2000
ITERATIONS_FOR_PEOPLE = 600_000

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
