"""A warranty file with what the user says about it, and the headings and cells that its layouts share."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Literal

import numpy as np

from scenarios.errors import InputError
from scenarios.fitting.history.sheet import Sheet
from scenarios.fitting.history.timeline import unit_in
from scenarios.fitting.warranty.lifetimes import Ages, FieldData, Layout
from scenarios.network import Flags, Floats
from scenarios.reading.cells import as_text
from scenarios.reading.lines.roles import HEADINGS
from scenarios.table import listing, show, squeeze

Returns = Literal["new", "cumulative", "cohorts"]

_UNITS = ("hours", "days", "weeks", "months", "quarters", "years", "hour", "day", "week", "month", "year")
_AGES = " ".join(f"age{unit} agein{unit} time{unit} {unit}inservice" for unit in _UNITS)
_TIME = "(?:ages?|times?|in|at|interval|inspection|(?:hour|day|week|month|quarter|year)s?|hrs|mis|km|miles|cycles)"
_SO_FAR = "(?:cum|cumul|cumulative|cumulated|accumulated|total|runningtotal|sofar|todate)"
_COUNT = "(?:no|number|n|qty|quantity|count|units|of)"
_SALE = "(?:sales?|sold|purchased?|ship|shipped|shipping|delivery|delivered|install|installed|installation|inservice)"
_RETURN = "(?:return|returned|failure|failed|fail|claim|claimed|repair|rma)"
_WHEN = "(?:date|month|week|on|at)"
ROLES = {
    "age": f"age {_AGES} time life lifetime duration timetofailure timeinservice failuretime {' '.join(_UNITS)} mis "
    f"cycles km miles mileage distance {_TIME}+(?:inservice|infield|inuse|sincesale|ofservice)",
    "entry": f"{_TIME}*(?:entry|entered|(?:left)?truncation|(?:observed|watched)from|first(?:seen|observed|observation)"
    f"|(?:observation|records?)(?:start|begin)|startof(?:observation|records)){_TIME}*",
    "from": f"{_TIME}*(?:from|start|begin|lower|left|lastinspect(?:ed|ion))(?:bound|limit)?{_TIME}*",
    "to": f"(?:state)?{_TIME}*(?:to|end|until|upper|right|stop|exit)(?:bound|limit)?{_TIME}*",
    "failed": "failed failures failure fails claims returns returned unitsfailed failedunits numberfailed "
    f"{_SO_FAR}?{_COUNT}*(?:failed|failures|returns|returned|claims){_COUNT}?{_SO_FAR}?",
    "surviving": "surviving survivors survived censored suspended suspensions running working unitssurviving "
    "survivingunits numbersurviving rightcensored stillworking suspension",
    "failure_ages": f"(?:failures?|failed|fail){_TIME}+ {_TIME}+(?:to|of)?failures?{_TIME}*",
    "survivor_ages": f"(?:suspensions?|suspended|(?:right)?censor(?:ed|ing)?|survivors?|surviving|running){_TIME}+ "
    f"{_TIME}+(?:to|of)?suspensions?{_TIME}*",
    "at_risk": "atrisk unitsatrisk numberatrisk",
    "status": "status event category state outcome censoring fs type statefors",
    "count": "count quantity qty units number n frequency freq numberinstate",
    "cohort": "cohort shipmonth shipdate shipperiod shipweek salesmonth productionmonth month date period week",
    "shipped": "shipped shipments unitsshipped sold unitssold sales produced delivered quantity qty units "
    f"{_COUNT}?(?:shipped|sold|inservice|infield){_COUNT}? population",
    "sale_date": f"{_SALE}{_WHEN} {_WHEN}(?:of)?{_SALE}",
    "return_date": f"{_RETURN}{_WHEN} {_WHEN}(?:of)?{_RETURN}",
    "batch": "(?:production|manufacturing)?(?:batch|lot|charge)(?:no|nr|number|id|code)?",
    "market": HEADINGS["market"],
    "product": HEADINGS["product"].replace("partnumber", ""),  # in a claim, that is the part that failed
}
_FAILED = {"f", "failed", "failure", "fail", "claim", "claimed", "returned", "event", "exact"}
_SURVIVING = {"c", "s", "censored", "rightcensored", "right", "suspended", "suspension", "surviving", "survived"}
_SURVIVING |= {"running", "working", "ok"}
_FLAGS = {"1": True, "1.0": True, "yes": True, "y": True, "true": True}
_FLAGS |= {"0": False, "0.0": False, "no": False, "n": False, "false": False}


@dataclass(frozen=True)
class Told:
    """What the user says about the history. None leaves it to the file."""

    unit: tuple[str, float] | None = None
    returns: Returns | None = None
    ages: Ages | None = None
    as_of: date | None = None  # the last day that the history covers
    period_days: int = 30


@dataclass(frozen=True, eq=False)
class Form:
    sheet: Sheet
    told: Told
    markets: tuple[str, ...]  # [row]
    product: str
    batches: tuple[str, ...]  # [row], blank where the file names none

    def by_cohort(self, cohorts: Iterable[str]) -> "Form":
        """With these cohorts, unless every row names its batch. One known only of failed units has no population."""
        return self if all(self.batches) else replace(self, batches=tuple(cohorts))

    def ages_in(self, column: int, like: int) -> Floats:
        """A column of ages, NaN where blank, in the unit that the heading of the column `like` names."""
        own, wanted = (unit_in(self.sheet.headings[at]) for at in (column, like))
        return self.sheet.numbers([column])[:, 0] * (own[1] / wanted[1] if own and wanted else 1)

    def unit_of(self, *columns: int) -> tuple[str, float]:
        """The unit of time that the user gives, or else the first that these columns' headings name."""
        if self.told.unit:
            return self.told.unit
        sheet, mend = self.sheet, "--unit names another, or gives the days in one unit"
        unit = next(filter(None, (unit_in(sheet.headings[at]) for at in columns)), None)
        if unit is None:
            heading = sheet.headings[columns[0]]
            if any(word in squeeze(heading) for word in ("cycle", "km", "mile", "distance")):
                raise InputError(
                    f"{sheet.source}: {show(heading)} is not time. Give the days in one of them with --unit."
                )
            sheet.notes.warnings.append(f"{show(heading)} names no unit of time, so ages are taken as days. {mend}.")
        elif unit[0] == "hours":
            sheet.notes.warnings.append(f"A day is taken as 24 hours of age. {mend}: 0.125 for 8 hours of use a day.")
        return unit or ("days", 1.0)

    def entries(self, ages: Floats, like: int) -> Floats | None:
        """The age [row] at which units came under watch, if some were in service before."""
        sheet = self.sheet
        if (column := sheet.take("entry")) is None:
            return None
        entry = np.nan_to_num(self.ages_in(column, like))
        if "entry" not in sheet.hints.columns and squeeze(sheet.used["entry"]) == "entry" and _counts_rows(entry):
            del sheet.used["entry"]
            return None
        sheet.refuse(column, entry > ages, "the watch begins after it ends. Write the age at which the records begin.")
        return entry if entry.any() else None

    def has_failed(self) -> Flags:
        """The status of each row."""
        sheet = self.sheet
        role = next(role for role in ("status", "failed", "surviving") if sheet.has(role))
        column = sheet.take(role) or 0
        flag_means_failed = role != "surviving" and "censor" not in squeeze(sheet.headings[column])

        def read(cell: Any) -> bool:
            if (word := squeeze(as_text(cell))) in _FLAGS:
                return _FLAGS[word] == flag_means_failed
            if word not in _FAILED | _SURVIVING:
                raise ValueError(
                    f'{show(as_text(cell))} is not a status. Write "failed" or "surviving", or give the counts in two '
                    "columns with those headings."
                )
            return word in _FAILED

        return sheet.each(column, read).astype(bool)

    def counts(self, role: str = "count") -> Floats:
        """The units in each row: one, unless a column says."""
        sheet = self.sheet
        if (column := sheet.take(role)) is not None:
            return sheet.numbers([column], whole=True, needed=True)[:, 0]
        if others := [heading for heading in sheet.headings if heading and heading not in sheet.used.values()]:
            sheet.notes.warnings.append(
                f"Each row counts as one unit. If one of {listing(map(show, others))} holds counts, name it with "
                "--column count=HEADING."
            )
        return np.ones(len(sheet.cells))

    def listed(
        self,
        layout: Layout,
        unit: tuple[str, float],
        ages: Floats,
        failed: Floats,
        surviving: Floats,
        *,
        entry: Floats | None = None,
        since: Floats | None = None,
    ) -> FieldData:
        """Field data from the units [row] that failed at an age, or between `since` and it, or that have reached it."""
        sheet, rows = self.sheet, np.flatnonzero(failed)
        sheet.check()
        sheet.notes.defaults.append("Surviving units count as in the field today, at their listed age.")
        if not surviving.any():
            sheet.notes.warnings.append(
                "No unit is listed as surviving. If some are still working, the law is far too bleak."
            )
        if entry is not None:
            sheet.notes.defaults.append("Units with an entry age count only from it, as earlier failures went unseen.")
        watched, failures = (np.zeros(len(ages)), ages, surviving), (ages[rows], failed[rows])
        since = None if since is None else since[rows]
        data = FieldData(sheet.source, *unit, *watched, self.markets, rows, *failures, self.product)
        return replace(data, layout=layout, entry=entry, since=since, cohorts=self.batches)

    def note_possible_entries(self, ages: Floats) -> None:
        """An unused column that never passes the age may be late entry, and ignoring that bends the law."""
        sheet = self.sheet
        for at in sheet.unused_numbers() if "entry" not in sheet.used else ():
            values = sheet.loose_numbers(at)
            if not (values > ages).any() and np.nansum(values) > 0:
                sheet.notes.warnings.append(
                    f"{show(sheet.headings[at])} is not used. If it is the age at which a unit's records begin, the "
                    f"law is wrong without it: give --column {show('entry=' + sheet.headings[at])}."
                )


def _counts_rows(values: Floats) -> bool:
    return len(values) > 2 and bool((np.diff(values) == 1).all())
