"""A share of the units that were delivered lately comes back."""

from scenarios.striking import Kind

KIND = Kind(("market",), at_most_all=True, at_once=True)
