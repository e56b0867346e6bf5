"""Roughly where the larger economies lie: enough to tell that a latitude and a longitude were swapped."""

from functools import cache

from scenarios.table import squeeze

# Names, then the south, north, west and east bounds in whole degrees, rounded outwards.
_BOUNDS = """
AE ARE UAE UnitedArabEmirates 22 27 51 57; AR ARG Argentina -56 -21 -74 -53; AT AUT Austria 46 50 9 18;
AU AUS Australia -44 -10 112 154; BD BGD Bangladesh 20 27 88 93; BE BEL Belgium 49 52 2 7; BR BRA Brazil -34 6 -74 -34;
CA CAN Canada 41 84 -142 -52; CH CHE Switzerland 45 48 5 11; CL CHL Chile -56 -17 -76 -66; CN CHN China 18 54 73 135;
CO COL Colombia -5 13 -80 -66; CZ CZE Czechia CzechRepublic 48 52 12 19; DE DEU Germany Deutschland 47 56 5 16;
DK DNK Denmark 54 58 8 16; EG EGY Egypt 22 32 24 37; ES ESP Spain 27 44 -19 5; FI FIN Finland 59 71 19 32;
FR FRA France 41 52 -6 10; GB GBR UK UnitedKingdom 49 61 -9 2; GR GRC Greece 34 42 19 30; HU HUN Hungary 45 49 16 23;
ID IDN Indonesia -11 6 95 142; IE IRL Ireland 51 56 -11 -5; IL ISR Israel 29 34 34 36; IN IND India 6 36 68 98;
IT ITA Italy 35 48 6 19; JP JPN Japan 24 46 122 146; KE KEN Kenya -5 6 33 42; KR KOR SouthKorea 33 39 124 131;
MA MAR Morocco 27 36 -14 -1; MX MEX Mexico 14 33 -118 -86; MY MYS Malaysia 0 8 99 120; NA NAM Namibia -29 -16 11 26;
NG NGA Nigeria 4 14 2 15; NL NLD Netherlands 50 54 3 8; NO NOR Norway 57 72 4 32; NZ NZL NewZealand -48 -34 166 179;
PE PER Peru -19 0 -82 -68; PH PHL Philippines 4 22 116 127; PK PAK Pakistan 23 38 60 78; PL POL Poland 49 55 14 25;
PT PRT Portugal 32 43 -32 -6; RO ROU Romania 43 49 20 30; SA SAU SaudiArabia 16 33 34 56; SE SWE Sweden 55 70 10 25;
SG SGP Singapore 1 2 103 105; SK SVK Slovakia 47 50 16 23; TH THA Thailand 5 21 97 106; TR TUR Turkey 35 43 25 45;
TW TWN Taiwan 21 26 119 123; UA UKR Ukraine 44 53 22 41; US USA UnitedStates 18 72 -170 -66;
VN VNM Vietnam 8 24 102 110; ZA ZAF SouthAfrica -35 -22 16 33
"""


@cache
def _bounds() -> dict[str, list[int]]:
    entries = [entry.split() for entry in _BOUNDS.split(";")]
    return {squeeze(name): [int(bound) for bound in entry[-4:]] for entry in entries for name in entry[:-4]}


def identity(country: str) -> object:
    """What DE, DEU and Germany have in common."""
    letters = "".join(filter(str.isalnum, squeeze(country)))
    return tuple(_bounds().get(letters, ())) or letters


def lies_in(country: str, lat: float, lon: float) -> bool | None:
    """None for a country that is not listed."""
    if (bounds := _bounds().get(squeeze(country))) is None:
        return None
    south, north, west, east = bounds
    return bool(south - 1 <= lat <= north + 1 and west - 1 <= lon <= east + 1)
