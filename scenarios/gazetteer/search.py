"""A city's name and country to its place."""

import re
from collections import defaultdict
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from zipfile import ZipFile

from scenarios.gazetteer import iso
from scenarios.gazetteer.spelling import plain, spellings
from scenarios.table import show

ARCHIVE = Path(__file__).with_name("places.zip")
DOMINANT = 20  # a city this many times as large as each namesake in its country is the one that is meant
_QUALIFIED = re.compile(r"(.+?)\s*(?:,\s*([^,]+)|\(([^()]+)\))")
_POSTCODE = re.compile(r"^(?:[A-Z]{1,2}-)?\d[\d -]{2,}\d +(?=\D)|,? +\d{4,6}(?:-\d{4})?$")
_GIVE_COORDINATES = "or give lat and lon"


@dataclass(frozen=True, slots=True)
class City:
    name: str
    region: str
    region_code: str
    country: str
    lat: float
    lon: float
    people: int

    def __str__(self) -> str:
        return f'"{self.name}, {self.region}"' if self.region else f'"{self.name}"'


def locate(name: str, country: str) -> tuple[City, bool]:
    """The city, and whether it was found by its own name with no choice made. Raises `ValueError`.

    A region may follow the name, as in "Portland, Oregon" or "Modena (MO)".
    """
    code = _country(country)
    name = _POSTCODE.sub("", name)
    parts = _QUALIFIED.fullmatch(name)
    town, region = (parts[1], parts[2] or parts[3]) if parts else (name, "")
    # Of two letters, it could as well be a state.
    if len(plain(region)) > 2 and not country and (found := _country(region)):
        code, region = found, ""
    codes = (code,) if code else tuple(sorted(set(_countries().values())))
    cities = _named(name, codes) if parts and parts[3] else []  # brackets are part of names such as Halle (Saale)
    is_narrowed = True
    if not cities:
        cities, is_narrowed = _within(_named(town, codes), region, code)
    if not cities:
        raise ValueError(_unknown(name, town, country, code))
    may_choose = code and is_narrowed
    if len(cities) > 1 and not (may_choose and cities[0].people >= DOMINANT * max(cities[1].people, 1000)):
        mend = "Write one of these" if code else "Add the country, as a code such as DE"
        raise ValueError(f"{show(name)} may be {_candidates(cities)}. {mend}, {_GIVE_COORDINATES}.")
    return cities[0], bool(may_choose) and len(cities) == 1 and plain(town) in spellings(cities[0].name)


def _named(name: str, codes: tuple[str, ...]) -> list[City]:
    """The largest first. Entries within a few km of a larger one are the same place."""
    found = {city for code in codes for word in spellings(name) for city in _index(code).get(word, ())}
    cities: list[City] = []
    for city in sorted(found, key=lambda city: (-city.people, city.name, city.lat)):
        if not any(abs(city.lat - other.lat) + abs(city.lon - other.lon) < 0.15 for other in cities):
            cities.append(city)
    return cities


def _within(cities: list[City], region: str, code: str | None) -> tuple[list[City], bool]:
    """The cities that may lie in the region, and whether all that it says was used.

    If not, their sizes must not choose among them. A region that is not known rules nothing out, and of a province only
    the region around it is known.
    """
    if not plain(region):
        return cities, True
    meant = {country: _regions_called(region, country) for country in {city.country for city in cities}}
    inside = [city for city in cities if city.region_code in meant[city.country][0]]
    inside += [city for city in cities if not code and city.country == region.upper() and city not in inside]
    if code in meant and not meant[code][0]:
        return cities, False
    return inside, all(meant[city.country][1] for city in inside)


def _regions_called(text: str, country: str) -> tuple[set[str], bool]:
    """The codes of the regions that a text may mean, and whether it means a whole region and not a part of one.

    It is read as a region's name, else as an ISO 3166-2 code or name, else as the start or the initials of a name.
    """
    word, regions = plain(text), _regions(country)
    if named := {code for code, name in regions.items() if plain(name) == word}:
        return named, True
    if subdivisions := iso.subdivisions_called(text, country):
        pairs = _pairs(country)
        whole = {pairs[each.code] for each in subdivisions if each.code in pairs}
        around = {pairs[top.code] for top in map(iso.top_of, subdivisions) if top.code in pairs}
        return whole or around, bool(whole)
    if country == "US" and len(word) == 2:
        return set(), False
    initials = {code: plain("".join(part[0] for part in re.findall(r"\w+", name))) for code, name in regions.items()}
    return {code for code, name in regions.items() if word == initials[code] or plain(name).startswith(word)}, True


def _unknown(name: str, town: str, country: str, code: str | None) -> str:
    if code is None:
        where = f"and no country {show(country)}" if country else "and the country is blank"
        return f"no city {show(name)} is known, {where}. Write a country code such as DE, {_GIVE_COORDINATES}."
    index = _index(code)
    near = [word for word in index if word.startswith(plain(town))] + get_close_matches(plain(town), index, 5, 0.8)
    cities = sorted({city for word in near for city in index[word]}, key=lambda city: (-city.people, city.name))
    cities = cities or _named(town, tuple(sorted(set(_countries().values()))))
    hint = f" The nearest: {_candidates(cities)}." if cities else ""
    return f"no city {show(name)} is known in {country}.{hint} Mend it, name a larger town nearby, {_GIVE_COORDINATES}."


def _candidates(cities: list[City], most: int = 6) -> str:
    listed = [f"{city} ({city.country}; {city.people:,} people; {city.lat:g}, {city.lon:g})" for city in cities[:most]]
    return " or ".join(listed) + (f" or {len(cities) - most} more" if len(cities) > most else "")


def _rows(member: str) -> list[list[str]]:
    with ZipFile(ARCHIVE) as archive:
        return [line.split("\t") for line in archive.read(member).decode().split("\n") if line]


def _country(name: str) -> str | None:
    """The code of a country that has cities here."""
    code = _countries().get(plain(name)) or iso.country_code(name)
    return code if code in _countries().values() else None


@cache
def _regions(code: str) -> dict[str, str]:
    return {row[0]: row[1] for row in _rows(code) if len(row) == 2}


@cache
def _pairs(code: str) -> dict[str, str]:
    return iso.paired(code, _regions(code))


@cache
def _countries() -> dict[str, str]:
    """By GeoNames' own names, which are shorter than ISO's."""
    return {plain(name): names[0] for names in _rows("countries") for name in names}


@lru_cache(maxsize=300)
def _index(code: str) -> dict[str, list[City]]:
    """A country's cities under each of their names. A line of two cells starts a region."""
    index, region_code, region = defaultdict(list), "", ""
    for row in _rows(code):
        if len(row) == 2:
            region_code, region = row
            continue
        name, lat, lon, people, *others = row
        city = City(name, region, region_code, code, int(lat) / 100, int(lon) / 100, int(people))
        for word in spellings(name).union(others):
            index[word].append(city)
    return dict(index)
