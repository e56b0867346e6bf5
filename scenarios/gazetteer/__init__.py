"""Where cities lie, offline. `places.zip` is an extract of GeoNames, which `build.py` writes; see `credit.txt`."""

from scenarios.gazetteer.search import City, locate

__all__ = ["City", "locate"]
