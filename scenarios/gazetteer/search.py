"""A city's name and country to its place."""

import re
from collections import defaultdict
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, lru_cache
from pathlib import Path
from zipfile import ZipFile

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

    def lies_in(self, region: str) -> bool:
        """By the region's name, its start, its code or its initials."""
        word, initials = plain(region), "".join(word[0] for word in re.findall(r"\w+", self.region))
        if self.country == "US" and len(word) == 2:
            return word == plain(self.region_code)
        return word in (plain(self.region_code), plain(initials)) or plain(self.region).startswith(word)


def locate(name: str, country: str) -> tuple[City, bool]:
    """The city, and whether it was found by its own name with no choice made. Raises `ValueError`.

    A region may follow the name, as in "Portland, Oregon".
    """
    code = _countries().get(plain(country))
    name = _POSTCODE.sub("", name)
    parts = _QUALIFIED.fullmatch(name)
    town, region = (parts[1], parts[2] or parts[3]) if parts else (name, "")
    if region and not country and (found := _countries().get(plain(region))) and len(plain(region)) > 2:
        code, region = found, ""  # of two letters, it could as well be a state
    codes = (code,) if code else tuple(sorted(set(_countries().values())))
    cities = _named(name, codes) if parts and parts[3] else []  # brackets are part of names such as Halle (Saale)
    if not cities:
        cities = _within(_named(town, codes), region, code)
    if not cities:
        raise ValueError(_unknown(name, town, country, code))
    if len(cities) > 1 and not (code and cities[0].people >= DOMINANT * max(cities[1].people, 1000)):
        mend = "Write one of these" if code else "Add the country, as a code such as DE"
        raise ValueError(f"{show(name)} may be {_candidates(cities)}. {mend}, {_GIVE_COORDINATES}.")
    return cities[0], bool(code) and len(cities) == 1 and plain(town) in spellings(cities[0].name)


def _named(name: str, codes: tuple[str, ...]) -> list[City]:
    """The largest first. Entries within a few km of a larger one are the same place."""
    found = {city for code in codes for word in spellings(name) for city in _index(code).get(word, ())}
    cities: list[City] = []
    for city in sorted(found, key=lambda city: (-city.people, city.name, city.lat)):
        if not any(abs(city.lat - other.lat) + abs(city.lon - other.lon) < 0.15 for other in cities):
            cities.append(city)
    return cities


def _within(cities: list[City], region: str, code: str | None) -> list[City]:
    """A region that the gazetteer does not know, as it has their English names only, rules nothing out."""
    if not plain(region):
        return cities
    inside = [city for city in cities if plain(city.region) == plain(region)]
    inside = inside or [
        city for city in cities if city.lies_in(region) or (not code and city.country == region.upper())
    ]
    if inside or not code or any(city.lies_in(region) for named in _index(code).values() for city in named):
        return inside
    return cities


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


@cache
def _countries() -> dict[str, str]:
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
