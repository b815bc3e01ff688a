"""From a file's bytes to its text."""

import codecs
import gzip
import io
import re
import zipfile
import zlib

from csms.tabular.model import Limits, TableError

GUESSED_ENCODING = "Windows-1252"
ZIP = b"PK\x03\x04"

_STRAY_BYTES = {0xDC00 + n: bytes([n]).decode(GUESSED_ENCODING, "replace") for n in range(128, 256)}


def unpack(data: bytes, limits: Limits) -> bytes:
    """An archive of several files, such as a workbook, stays as it is."""
    limits.check(size=len(data))
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.size + 1)
            limits.check(size=len(data))
        for _ in range(2):  # a workbook may itself be zipped
            if data.startswith(ZIP):
                data = _unzip(data, limits)
    except (OSError, EOFError, ValueError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise TableError(f"it is compressed, but damaged or cut short: {error}") from None
    return data


def _unzip(data: bytes, limits: Limits) -> bytes:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = [f for f in archive.infolist() if not f.is_dir() and "__MACOSX" not in f.filename]
        limits.check(size=sum(file.file_size for file in files))
        if len(files) != 1:
            return data
        with archive.open(files[0]) as file:
            return file.read(files[0].file_size)


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    if encoding is None:
        head = data[:200]
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            encoding = "UTF-32"
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "UTF-16"
        elif head.count(0) > len(head) / 3:
            encoding = "UTF-16-BE" if head[0] == 0 else "UTF-16-LE"
    try:
        text = data.decode(encoding or "UTF-8")
    except LookupError:
        raise TableError(f"there is no encoding {encoding!r}") from None
    except UnicodeError:
        if encoding is not None:
            raise TableError(f"it is not valid {encoding}") from None
        text, encoding = _guess(data)
    if "\0" in text[:1000] and re.search("[\1-\x08]", text[:1000]):
        raise TableError("it is not text. Save it as CSV or xlsx")
    return text.lstrip("\ufeff").replace("\0", "").rstrip("\x1a"), encoding or "UTF-8"


def _guess(data: bytes) -> tuple[str, str]:
    """A few stray bytes, as from a row pasted in, do not make UTF-8 another encoding."""
    text = data.decode("UTF-8", "surrogateescape")
    valid = data.decode("UTF-8", "ignore")
    stray, accented = len(text) - len(valid), len(valid) - len(valid.encode("ascii", "ignore"))
    if accented > stray:
        return text.translate(_STRAY_BYTES), "UTF-8"
    return data.decode(GUESSED_ENCODING, "replace"), GUESSED_ENCODING
