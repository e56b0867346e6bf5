"""What each kind of result shows: tiles, then sections of charts and tables whose titles state the finding."""

from reports.findings import kind_of
from reports.pages.blocks import Page
from reports.pages.compare import compare_page
from reports.pages.demand_fit import demand_page
from reports.pages.plan import plan_page
from reports.pages.run import run_page
from reports.pages.stress import stress_page
from reports.pages.sweep import sweep_page
from reports.pages.warranty_fit import warranty_page
from reports.results import Results

_PAGES = {
    "plan": plan_page,
    "run": run_page,
    "compare": compare_page,
    "stress": stress_page,
    "sweep": sweep_page,
    "fit warranty": warranty_page,
    "fit demand": demand_page,
}


def compose(results: Results) -> Page:
    return _PAGES[kind_of(results)](results)
