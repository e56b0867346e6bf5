"""Bytes to text. Unicode shows itself; a code page has to be given or guessed, and a guess is always announced."""

import codecs
import re
from collections.abc import Mapping

from scenarios.errors import InputError
from scenarios.table import Note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN_PAGES = ("cp1252", "cp1250", "cp850", "mac_roman")
_OTHER_PAGES = ("cp1251", "cp932", "cp949", "gbk", "cp950", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874")
_WORDS = {
    "cp1251": "[А-ЯЁЄІЇ]?[а-яёєії]+|[А-ЯЁЄІЇ]{1,3}",
    "cp932": "[A-Za-z一-鿿]*[ぁ-ヿ][A-Za-zぁ-ヿ一-鿿]*",
    "cp949": "[A-Za-z가-힣]+",
    "gbk": "[A-Za-z一-鿿]+",
}
_NARROWER = {"cp949": "euc_kr", "gbk": "gb2312"}  # the characters in everyday use
_UTF8_PAIR = re.compile(rb"[\xc2-\xf4][\x80-\xbf]")
_FIELD = re.compile(r'[^,;\t|\r\n"]+')
_NOT_LATIN = re.compile(
    r"[^\x00-\x7f\s]{4}"  # another script, read as accented letters
    r"|[^\x00-\x7f\u00c0-\u017f\s€£¥°§©®™²µº«»‘’“”–—…·]"
    r"|[a-z][À-ÖØ-ÞŠŽŒŸ€£¥]|[A-Za-z][°§©®™²µº«»“”…][a-z]|[£¥][a-zà-ÿ]"
)


def decode(data: bytes, source: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and a notice if its code page was guessed."""
    text = as_unicode(data, source)
    return (text, None) if text is not None else from_code_page({source: data}, encoding)[source]


def as_unicode(data: bytes, source: str) -> str | None:
    """The text, or None if it is in a code page."""
    codec = next((codec for mark, codec in _MARKS if data.startswith(mark)), "utf-8")
    start = data[:4000]
    if codec == "utf-8" and start.count(0) > len(start) / 5:
        codec = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(codec).rstrip("\0\x1a")
    except UnicodeDecodeError:
        if codec == "utf-8" and 0 not in data:
            return None
        text = "\0"
    if "\0" in text:
        raise InputError(f"{source}: this is not a text file, or it is damaged. Save it again as CSV UTF-8.")
    return text.lstrip("\ufeff")


def from_code_page(
    files: Mapping[str, bytes], encoding: str | None, context: str = ""
) -> dict[str, tuple[str, str | None]]:
    """Files that are read together share one guess, so that their names agree. `context` is their Unicode fellows."""
    lines = (line for data in files.values() for line in data[:1_000_000].splitlines() if not _is_utf8(line))
    sample = b"\n".join(list(dict.fromkeys(lines))[:500])
    is_old_mac = all(b"\r" in data and b"\n" not in data for data in files.values())
    page = encoding or _guess(sample, context, ("mac_roman",) if is_old_mac else ())
    decoded: dict[str, tuple[str, str | None]] = {}
    for source, data in files.items():
        try:
            text = _decode_lines(data, page)
        except LookupError:
            raise InputError(f'reading.encoding: no encoding "{page}". Write one such as cp1252.') from None
        except UnicodeError:
            raise InputError(
                f"{source}: it is not in the encoding {page}. Save it as CSV UTF-8, or set reading.encoding."
            ) from None
        example = _foreign_fields(text)[:1] or [""]
        notice = Note(
            f'{source}: it is not Unicode, and was read as {page}, which gives "{example[0][:40]}". '
            "If that is wrong, set reading.encoding or save it as CSV UTF-8."
        )
        decoded[source] = text, None if encoding else notice
    return decoded


def _is_utf8(line: bytes) -> bool:
    """Whether the line is UTF-8, but for a stray byte here and there."""
    if line.isascii():
        return True
    text = line.decode("utf-8", "replace")
    return len(re.findall(r"[\u00a0-\u024f\u2010-\u20ac]", text)) > text.count("\ufffd") or "\ufffd" not in text


def _decode_lines(data: bytes, page: str) -> str:
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if page not in _LATIN_PAGES or not _UTF8_PAIR.search(data):
        return data.decode(page)
    # Rows pasted from another program leave a file that is partly UTF-8.
    lines = data.splitlines(keepends=True)
    text = "".join(line.decode("utf-8", "surrogateescape") if _is_utf8(line) else line.decode(page) for line in lines)
    return re.sub(r"[\udc80-\udcff]", lambda stray: stray[0].encode("utf-8", "surrogateescape").decode(page), text)


def _foreign_fields(text: str) -> list[str]:
    lines = () if text.isascii() else (line for line in text[:1_000_000].splitlines() if not line.isascii())
    return [field.strip() for line in lines for field in _FIELD.findall(line) if not field.isascii()]


def _guess(sample: bytes, context: str, favoured: tuple[str, ...]) -> str:
    readings = {}
    for page in (*favoured, *_LATIN_PAGES, *_OTHER_PAGES):
        try:
            readings[page] = sample.decode(page)
        except UnicodeDecodeError:
            continue
    known = set(_foreign_fields(context.casefold()))
    shared = {page: len(known.intersection(_foreign_fields(text.casefold()))) for page, text in readings.items()}
    likeliest = [page for page in readings if shared[page] == max(shared.values())]
    for page in likeliest:
        if _looks_right(readings[page], page):
            return page
    from charset_normalizer import from_bytes  # slow to import, and rarely needed

    best = from_bytes(sample, cp_isolation=likeliest).best()
    return best.encoding if best else likeliest[0]


def _looks_right(text: str, page: str) -> bool:
    """The few foreign names in a table are too little for statistics, but show whether they are words of one script."""
    if page in _LATIN_PAGES:
        return not _NOT_LATIN.search(text)
    if page in _NARROWER and len(text.encode(_NARROWER[page], "ignore")) != len(text.encode(page)):
        return False
    words = [word for word in re.findall(r"[^\W\d_]+", text) if not word.isascii()]
    return (
        page in _WORDS
        and bool(words)
        and all(re.fullmatch(_WORDS[page], word) for word in words)
        and (not re.search(r"[^\w\x00-\x7f\s«»№–—€・（）、]", text))
    )
