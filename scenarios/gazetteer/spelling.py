"""What the spellings of one place's name have in common."""

import re
import unicodedata

_UNACCENTED = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "ð": "d", "ı": "i", "æ": "ae", "œ": "oe", "þ": "th"})
_SPELLED_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "å": "aa", "ø": "oe"})
_SHORT = {"st": "saint", "ste": "sainte", "ft": "fort", "mt": "mount"}


def plain(name: str) -> str:
    """Without letter case, accents, spaces and punctuation."""
    text = name.casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(_UNACCENTED))
        text = unicodedata.normalize("NFC", "".join(letter for letter in letters if not unicodedata.combining(letter)))
    return "".join(_SHORT.get(word, word) for word in re.findall(r"[^\W_]+", text))


def spellings(name: str) -> set[str]:
    """Köln is also written Koeln."""
    return {plain(name), plain(name.casefold().translate(_SPELLED_OUT))} if not name.isascii() else {plain(name)}
