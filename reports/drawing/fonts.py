"""Fonts on this machine for the letters in users' names."""

import unicodedata
from collections.abc import Iterator
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

NO_FONT = "No font on this machine has"
# These three have the same letter widths, so a browser that has any of them sets labels as they were measured.
_SANS = ("Arial", "Liberation Sans", "Helvetica")
_EAST_ASIAN = ("CJK", "HIRAGANA", "KATAKANA", "HANGUL", "FULLWIDTH", "HALFWIDTH", "IDEOGRAPHIC")


def fonts_for(letters: str) -> tuple[list[str], str]:
    """The families to draw with, in order, and the letters that none of them has."""
    installed = {font.name: font.fname for font in _upright()}
    chosen = [*[name for name in _SANS if name in installed][:1], "DejaVu Sans"]
    missing = {ord(letter) for letter in letters if not letter.isascii() and letter.isprintable()}
    offered = _offered([(name, installed.get(name, "")) for name in chosen])
    while missing and (font := next(offered, None)):
        if found := missing & _letters_of(font[1]):
            missing -= found
            chosen += [font[0]] * (font[0] not in chosen)
    return chosen, "".join(map(chr, sorted(missing)))


def font_warnings(letters: str) -> list[str]:
    """The page keeps labels as text, for which the reader's browser finds a font."""
    if not (missing := fonts_for(letters)[1]):
        return []
    is_east_asian = any(unicodedata.name(letter, "").startswith(_EAST_ASIAN) for letter in missing)
    font, package = ("Noto Sans CJK", "fonts-noto-cjk") if is_east_asian else ("Noto Sans", "fonts-noto-core")
    return [
        f'{NO_FONT} "{missing[:8]}", so the PNG files in figures/ show boxes in place of such letters. Install {font} '
        f"for that script (on Debian or Ubuntu: apt install {package}), then redraw with twin report."
    ]


def _offered(first: list[tuple[str, str]]) -> Iterator[tuple[str, str]]:
    """Matplotlib lists the fonts once and for all, so one that was installed since must be looked for."""
    yield from first
    yield from _families()
    listed = {font.fname for font in font_manager.fontManager.ttflist}
    if new := [path for path in font_manager.findSystemFonts() if path not in listed]:
        for path in new:
            with suppress(OSError, RuntimeError, ValueError):  # a bitmap font, or a damaged one
                font_manager.fontManager.addfont(path)
        yield from _families()


def _families() -> list[tuple[str, str]]:
    fonts = {font.name: font.fname for font in _upright()}
    return sorted(fonts.items(), key=lambda font: ("Sans" not in font[0], "Mono" in font[0], font[0]))


def _upright() -> list[font_manager.FontEntry]:
    """The most regular face of a family comes last. Some, such as WenQuanYi, have no face of weight 400."""
    fonts = [f for f in font_manager.fontManager.ttflist if f.style == "normal" and "Last" not in f.name]
    return sorted(fonts, key=lambda font: -abs(font.weight - 400) if isinstance(font.weight, int) else 0)


def _letters_of(path: str) -> set[int]:
    try:
        return set(FT2Font(path).get_charmap()) if path else set()
    except (OSError, RuntimeError):  # Matplotlib's list of fonts outlives fonts that were removed.
        return set()
