"""Bytes -> text, in the encoding that a file marks, the user states or the letters suggest."""

import codecs
import re

from engine.data.roles import Upload
from engine.data.tables.text import quote
from engine.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "mac_roman"]
_CODE_PAGES += ["cp850", "cp932", "gb18030", "cp949", "big5"]
_SAMPLE_BYTES = 1_000_000
_BROKEN_BYTE = re.compile("[\udc80-\udcff]")


def check_encoding(encoding: str) -> None:
    try:
        b"a".decode(encoding, "replace")
    except LookupError as error:
        raise InputError(f"{quote(encoding)} is not a known encoding. Try utf-8 or cp1252.") from error


def encoding_note(text: str, page: str) -> str:
    example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
    return (
        f"The file does not state its encoding, and was read as {page}. "
        f"If {quote(example and example[0])} looks wrong, choose another (--encoding NAME)."
    )


def code_page(data: bytes) -> str:
    """Western European unless another page fits clearly better: a few accents are too little to go on."""
    from charset_normalizer import from_bytes

    words = list(dict.fromkeys(re.findall(rb"[^\x00-\x1f,;\"]+", data[:_SAMPLE_BYTES])))
    sample = b" ".join(word for word in words if not word.isascii()) or data
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=1.0)
    best = matches.best()
    western = next((match for match in matches if "cp1252" in match.could_be_from_charset), None)
    in_runs = re.search(rb"[\x80-\xff]{4}", sample)  # whole words in another alphabet
    if best is None or (
        western and not in_runs and not re.search(rb"[a-z][\x80-\x91\xa3\xa5\xb9\xbf][a-z]", sample)
    ):
        return "cp1252"
    return best.encoding


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """Text that is not valid UTF-8, and what it was read as."""
    text = data.decode("utf-8", errors="surrogateescape")
    broken = len(_BROKEN_BYTE.findall(text))
    if len(re.findall(r"[^\x00-\x7f]", text)) > 5 * broken:  # UTF-8 with a few letters pasted in
        mended = _BROKEN_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
        return mended, "a mix of UTF-8 and cp1252"
    page = code_page(data)
    return data.decode(page, errors="replace"), page


def decode(upload: Upload, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    data, name = upload.data, quote(upload.name)
    known = next((codec for mark, codec in _MARKS if data.startswith(mark)), encoding)
    if known is None and data[:2000].count(0) * 3 > len(data[:2000]) > 0:
        known = "utf-16-be" if data[:2000:2].count(0) > data[1:2000:2].count(0) else "utf-16-le"
    notes: tuple[str, ...] = ()
    check_encoding(known or "utf-8")
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"{name} is not {encoding} text. Choose another encoding (--encoding)."
            ) from error
        if known or b"\0" in data:
            raise _not_text(upload) from error
        text, page = _decode_legacy(data.removeprefix(codecs.BOM_UTF8))
        notes = (encoding_note(text, page),)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text or len(re.findall("[\x01-\x08\x0e-\x1a]", text[:2000])) > 5:
        raise _not_text(upload)
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), notes


def _not_text(upload: Upload) -> InputError:
    return InputError(
        f"{quote(upload.name)} is damaged or is not a table: use CSV, Excel, SAS, SPSS, Stata or Parquet."
    )
