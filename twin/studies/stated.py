"""What a case states of one site, once its wildcards and changes are resolved."""

from typing import NamedTuple

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.resolve import network_of
from scenarios.resolve.names import unknown_name


class SiteTerms(NamedTuple):
    status: str
    capacity: float


def site_terms(case: Case, site: str, period: int) -> SiteTerms:
    """`period` counts from 1."""
    network = network_of(case)
    sites = network.sites
    if site not in sites.names:
        raise InputError(unknown_name("site", site, sites.names))
    at = sites.names.index(site), min(period, network.periods) - 1
    status = "closed" if sites.forced_closed[at] else "open" if sites.forced_open[at] else "consider"
    return SiteTerms(status, float(sites.capacity[at]))
