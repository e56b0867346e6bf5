"""A share of the stock at some sites is destroyed."""

from scenarios.striking import SITES, Kind

KIND = Kind(SITES, at_most_all=True, at_once=True)
