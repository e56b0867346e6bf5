"""Coordinates from cities. The expected ones are those of any atlas, to a fifth of a degree."""

import pytest

from scenarios.gazetteer import locate
from scenarios.loading import fingerprint, load_case

# fmt: off
KNOWN = [
    ("Łódź", "PL", 51.8, 19.5), ("lodz", "Poland", 51.8, 19.5), ("München", "DEU", 48.1, 11.6),
    ("深圳", "CN", 22.5, 114.1), ("New York", "USA", 40.7, -74), ("St. Louis", "US", 38.6, -90.2),
    ("Portland, ME", "US", 43.7, -70.3), ("Portland (Oregon)", "US", 45.5, -122.7), ("London", "UK", 51.5, -0.1),
    ("London, ON", "CA", 43, -81.2), ("Halle (Saale)", "DE", 51.5, 12), ("Windhoek", "NA", -22.6, 17.1),
    ("Paris, France", "", 48.9, 2.3), ("Koeln", "DE", 50.9, 7), ("Kassel, Hessen", "DE", 51.3, 9.5),
    ("Paris (75)", "FR", 48.9, 2.3), ("Valence (26)", "France", 44.9, 4.9), ("Parma (PR)", "Italia", 44.8, 10.3),
    ("Richmond, QC", "CA", 45.7, -72.1), ("Windsor, CA-NS", "CA", 45, -64.1), ("Halle, NW", "Deutschland", 52.1, 8.4),
    ("Perth, TAS", "AU", -41.6, 147.2), ("Suzhou, AH", "中国", 33.6, 117), ("Mérida, YUC", "MX", 21, -89.6),
]
# fmt: on


@pytest.mark.parametrize(("name", "country", "lat", "lon"), KNOWN)
def test_known_cities(name, country, lat, lon):
    city, _ = locate(name, country)
    assert (city.lat, city.lon) == pytest.approx((lat, lon), abs=0.2)


@pytest.mark.parametrize(
    ("name", "country", "listed"),
    [("Springfield", "US", ["Illinois", "Missouri"]), ("Portland", "US", ["Oregon", "Maine"]),
     ("Hamburgg", "DE", ["Hamburg"]), ("Seattle, TX", "US", ["Washington"]), ("Valencia", "", ["ES", "VE"]),
     ("Richmond, Nowhere", "CA", ["Quebec", "British Columbia"]), ("Lyon (13)", "FR", ["Lyon"])],
)  # fmt: skip
def test_an_unclear_city_lists_candidates(name, country, listed):
    with pytest.raises(ValueError, match="lat and lon") as refusal:
        locate(name, country)
    assert all(word in str(refusal.value) for word in listed)


def test_a_case_takes_its_coordinates_from_cities(files, tmp_path):
    case = files.case(
        sites="site,type,country,city,lat,lon\n,,NO,,,\nWorks,plant,,Bergen,,\n007,warehouse,,Nowhere,60,11\n",
        markets="market,country,City,State\nMalmö,SE,Malmo,\nWindhoek,US,Springfield,IL\n",
    )
    assert case.tables["sites"].lat[1:].tolist() == pytest.approx([60.4, 60], abs=0.1)
    assert case.tables["markets"].lon.tolist() == pytest.approx([13, -89.6], abs=0.1)
    assert fingerprint(load_case(case.save(tmp_path / "saved"))) == fingerprint(case)


def test_an_unknown_city_has_its_cell(files):
    (problem,) = files.problems(markets="market,country,city\nMalmö,SE,Malmö\nWindhoek,NA,Windhok\n")
    assert problem.startswith('markets.csv row 3, city: no city "Windhok"') and '"Windhoek' in problem
