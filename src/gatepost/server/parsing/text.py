"""From a body's bytes to text, whatever the page's encoding was."""

import codecs
import contextlib
import re
from collections.abc import Callable
from encodings import aliases, normalize_encoding
from functools import lru_cache, partial

from ...replies.problems import malformed, unsupported

Decode = Callable[[bytes], str]

ON_THE_LOOP = 64 * 1024
"""More bytes than this are decoded in a thread, so that the event loop is not blocked."""

# Python also has codecs such as `unicode_escape` and `punycode`, which no page is written in.
_ONE_BYTE_CODECS = re.compile(r"cp(125\d|[48]\d\d)|iso8859_\d\d?|koi8_[ru]|mac_(roman|cyrillic)|tis_620")
_WIDE_CODECS = re.compile(r"utf_(16|32)(_[bl]e)?")
_ASIAN_CODECS = re.compile(r"cp9(32|49|50)|iso2022_jp|euc_jp|gb18030|big5hkscs")
# HTTP libraries put these labels on UTF-8, and browsers mean windows-1252 by them.
_READ_AS_UTF8 = ("utf_8", "utf_8_sig", "ascii", "latin_1", "iso8859_1", "cp1252")
_AS_BROWSERS_READ = {
    "shift_jis": "cp932",
    "windows_31j": "cp932",
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "euc_kr": "cp949",
    "big5": "cp950",
    "windows_874": "cp874",
    "x_mac_cyrillic": "mac_cyrillic",
    "iso_8859_8_i": "iso8859_8",
}
# The five bytes that windows-1252 leaves out become control characters, as in a browser, so none is lost.
_WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_INVALID_BYTES = {0xDC00 + byte: _WINDOWS_1252[byte] for byte in range(128, 256)}
_REFERENCE = re.compile(r"&#(\d{3,7});")
_SURROGATE = re.compile("[\ud800-\udfff]")


def lenient_utf8(data: bytes) -> str:
    """UTF-8, with any invalid bytes read as windows-1252, which pages without a charset are sent in."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        whole = data.decode("utf-8", "surrogateescape")
    invalid = len(whole) - len(data.decode("utf-8", "ignore"))
    # If almost nothing is valid UTF-8, the few valid sequences are accidents. Read it all as windows-1252.
    if len(data) - len(whole) < invalid / 4:
        return codecs.charmap_decode(data, "strict", _WINDOWS_1252)[0]
    return whole.translate(_INVALID_BYTES)


@lru_cache(maxsize=64)
def decoder(label: str) -> Decode:
    """How to read text that is said to be in `label`."""
    # Not `codecs.lookup` alone, which searches the disk for each unknown name and remembers it for ever.
    name = normalize_encoding(label.lower())
    name = aliases.aliases.get(name, name)
    name = _AS_BROWSERS_READ.get(name, name)
    if not name or name in _READ_AS_UTF8:
        return lenient_utf8
    with contextlib.suppress(LookupError):
        if _ONE_BYTE_CODECS.fullmatch(name):
            # With a table that has no gaps, a megabyte of unassigned bytes costs no more than any other.
            table = bytes(range(256)).decode(name, "replace")
            return lambda data: codecs.charmap_decode(data, "strict", table)[0]
        if _WIDE_CODECS.fullmatch(name):
            return partial(_strictly, name)
        if _ASIAN_CODECS.fullmatch(name):
            return lambda data: data.decode(name, "replace")
    raise unsupported(f"The charset {label!r} is not known. Send UTF-8.")


def _strictly(name: str, data: bytes) -> str:
    try:
        return data.decode(name)
    except UnicodeDecodeError as error:
        raise malformed(f"The text is not valid {error.encoding}, at byte {error.start:,}.") from None


def label_of(raw: bytes) -> str:
    return raw[:40].decode("latin-1")


def form_decoder(declared: str, stated: str) -> Decode:
    """How to read a form's fields: by the declared charset, else by what its `_charset_` field states."""
    label = stated if stated and decoder(declared) is lenient_utf8 else declared
    # A page in UTF-16 sends its form in UTF-8.
    if not label or "utf" in label.lower():
        return lenient_utf8
    decode = decoder(label)
    # A browser writes what the page's encoding lacks as `&#20320;`.
    return (lambda data: _REFERENCE.sub(_character, decode(data))) if stated else decode


def _character(match: re.Match[str]) -> str:
    number = int(match[1])
    return chr(number) if 0x9F < number < 0xD800 or 0xDFFF < number <= 0x10FFFF else match[0]


def without_surrogates(text: str) -> str:
    """Replace lone surrogates, which cannot be stored or sent. A script leaves one if it cuts an emoji."""
    return text if text.isascii() else _SURROGATE.sub("\ufffd", text)
