"""Text from bytes of any encoding, such that encoding it again gives the same bytes."""

import codecs
import re
from typing import NamedTuple

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]


class Decoded(NamedTuple):
    text: str
    encoding: str
    mark: bytes


def decode(data: bytes) -> Decoded:
    mark, declared = next(((m, name) for m, name in _MARKS if data.startswith(m)), (b"", None))
    body = data[len(mark) :]
    wide = declared if declared and declared != "utf-8" else _unmarked_utf16(body)
    if wide:
        return Decoded(body.decode(wide, errors="replace"), wide, mark)
    if (text := _exactly(body, "utf-8")) is not None:
        return Decoded(text, "utf-8", mark)
    for encoding in (*_other_script(body), "cp1252"):
        if (text := _exactly(body, encoding)) is not None:
            return Decoded(text, encoding, mark)
    return Decoded(body.decode("latin-1"), "latin-1", mark)


def _exactly(body: bytes, encoding: str) -> str | None:
    try:
        text = body.decode(encoding)
        return text if text.encode(encoding) == body else None
    except UnicodeError:
        return None


def _unmarked_utf16(body: bytes) -> str | None:
    start = body[:200]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if len(start) < 8 or max(even, odd) < 0.4 * len(start) or min(even, odd) > 0.05 * len(start):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _other_script(body: bytes) -> list[str]:
    """Western text has lone accents; whole words of high bytes mean another script."""
    if not re.search(rb"[\x80-\xff]{4}", body):
        return []
    from charset_normalizer import from_bytes

    sample = b"\n".join(line for line in body.splitlines() if not line.isascii())[:100_000]
    guess = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
    return [guess.encoding] if guess else []
