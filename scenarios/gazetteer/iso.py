"""Countries and their subdivisions, by their codes and names in ISO 3166.

GeoNames numbers regions in its own way and names them in English, so its regions are paired with ISO's by name.
"""

import gettext
import re
from collections.abc import Mapping
from difflib import SequenceMatcher
from functools import cache
from typing import Any

from scenarios.gazetteer.spelling import plain

_NOT_IN_ISO = {
    "AE": "UAE", "CN": "PRC", "GB": "UK,Great Britain,Britain,England,Scotland,Wales", "GR": "EL",
    "KR": "Korea,Republic of Korea", "NL": "Holland", "TR": "Turkey", "XK": "XKX",
}  # fmt: skip
# The regions whose English names are nothing like their own.
_IN_ENGLISH = {
    "AT-2": "Carinthia", "AT-3": "Lower Austria", "AT-4": "Upper Austria", "AT-6": "Styria", "AT-9": "Vienna",
    "BR-DF": "Federal District", "CN-XZ": "Tibet", "CZ-10": "Prague", "CZ-20": "Central Bohemia",
    "CZ-64": "South Moravian", "DE-NI": "Lower Saxony", "DE-NW": "North Rhine-Westphalia", "DE-SN": "Saxony",
    "ES-CN": "Canary Islands", "ES-IB": "Balearic Islands", "ES-PV": "Basque Country", "FR-20R": "Corsica",
    "FR-BRE": "Brittany", "IT-23": "Aosta Valley", "MX-CMX": "Mexico City", "NL-ZH": "South Holland",
    "PL-02": "Lower Silesia", "PL-06": "Lublin", "PL-12": "Lesser Poland", "PL-14": "Mazovia", "PL-18": "Subcarpathia",
    "PL-22": "Pomerania", "PL-24": "Silesia", "PL-28": "Warmia-Masuria", "PL-30": "Greater Poland",
    "PL-32": "West Pomerania", "PT-20": "Azores", "PT-30": "Madeira",
}  # fmt: skip
_LANGUAGES = ("de", "fr", "es", "it", "nl", "pt", "pl", "cs", "da", "sv", "nb_NO", "fi", "hu", "tr", "ja", "zh_CN")
_KIND_OF_REGION = re.compile(
    r"\b(?:the|of|de|city|state|province|provincia|region|región|county|län|district|prefecture|governorate|oblast"
    r"|voivodeship|canton|department|comunidad|foral|principado|autonomous|sheng|shi|zizhiqu|kraj)\b"
)
_ALIKE = 0.7  # of two names' letters, for them to be one region's


def country_code(name: str) -> str | None:
    """From a code of two or three letters, or a name in English or a common language."""
    word = plain(name)
    return _countries(()).get(word) or _countries(_LANGUAGES).get(word) if word else None


def subdivisions_called(text: str, country: str) -> list[Any]:
    """Those with this code, such as QC or CA-QC, or else with this name."""
    code = plain(text.upper().removeprefix(f"{country}-"))
    # Paris is 75C, and everyone writes 75.
    coded = [
        each
        for each in _subdivisions(country)
        if code in (own := plain(each.code[3:]), re.sub(r"(?<=^\d\d)[a-z]$", "", own))
    ]
    return coded or [each for each in _subdivisions(country) if _core(text) in _names(each)]


def top_of(subdivision: Any) -> Any:
    return subdivision if subdivision.parent_code is None else top_of(subdivision.parent)


def paired(country: str, regions: Mapping[str, str]) -> dict[str, str]:
    """For each ISO code that has one, the code of the same region among GeoNames' `regions`, which map codes to names.

    The likest names are paired first, and each only once. A tie goes to a region before the province of that name.
    """

    def likeness(subdivision: Any, code: str) -> float:
        if (code.isalpha() and code == subdivision.code[3:]) or _IN_ENGLISH.get(subdivision.code) == regions[code]:
            return 2.0
        name = _core(regions[code])
        alike = max(_likeness(name, own) for own in _names(subdivision)) if name else 0.0
        return alike if subdivision.parent_code is None else 0.99 * (alike == 1)

    pairs = [(likeness(each, code), each.code, code) for each in _subdivisions(country) for code in regions]
    found: dict[str, str] = {}
    for score, ours, theirs in sorted(pairs, reverse=True):
        if score >= _ALIKE and ours not in found and theirs not in found.values():
            found[ours] = theirs
    return found


def _likeness(short: str, full: str) -> float:
    """Coahuila is Coahuila de Zaragoza."""
    return max(SequenceMatcher(None, short, full).ratio(), 0.9 * (len(short) > 4 and full.startswith(short)))


@cache
def _countries(languages: tuple[str, ...]) -> dict[str, str]:
    import pycountry  # few cases give cities

    found = {plain(name): code for code, names in _NOT_IN_ISO.items() for name in names.split(",")}
    catalogues = [_catalogue("iso3166-1", language) for language in languages]
    for country in pycountry.countries:
        names = [getattr(country, field, "") for field in ("name", "official_name", "common_name")]
        names = list(filter(None, names))
        names += [catalogue.gettext(name) for catalogue in catalogues for name in names]
        found |= {plain(name): country.alpha_2 for name in (*names, country.alpha_2, country.alpha_3)}
    return found


@cache
def _catalogue(standard: str, language: str) -> gettext.NullTranslations:
    import pycountry

    return gettext.translation(standard, pycountry.LOCALES_DIR, [language], fallback=True)


@cache
def _subdivisions(country: str) -> list[Any]:
    import pycountry

    return sorted(pycountry.subdivisions.get(country_code=country) or (), key=lambda each: each.code)


def _names(subdivision: Any) -> set[str]:
    """Its own, those that ISO adds in brackets, and the English one."""
    names = (subdivision.name, _catalogue("iso3166-2", "en").gettext(subdivision.name))
    return {_core(part) for name in names for part in re.split(r"[\[\]()]", name) if plain(part)}


@cache
def _core(name: str) -> str:
    return plain(_KIND_OF_REGION.sub(" ", name.casefold())) or plain(name)
