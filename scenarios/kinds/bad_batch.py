"""A share of what is made fails early."""

from scenarios.striking import Kind

KIND = Kind(("plant", "supplier"), at_most_all=True)
