"""`twin fit`: failure and demand parameters from history."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from scenarios.errors import InputError
from twin.cli.options import NoReport, Out, Overwrite
from twin.cli.output import deliver

app = Typer(help="Fit failure and demand parameters to history.", no_args_is_help=True)


def _reading(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text, rich_help_panel="Reading the file")


File = Annotated[Path, Argument(metavar="FILE", help="A CSV file or a workbook.")]
CaseName = Annotated[
    str | None, Option("--case", metavar="CASE", help="Also save a copy of this case with the fit in it, in DIR/case.")
]
Periods = Annotated[int | None, Option(metavar="N", help="Periods to forecast: the case's, or 12.")]
PeriodDays = Annotated[int | None, Option(metavar="N", help="Days in a period: the case's, or 30.")]
Product = Annotated[str | None, Option(metavar="NAME", help="The product to read, or its name if the file has none.")]
Market = Annotated[str | None, Option(metavar="NAME", help="The market to read, or its name if the file has none.")]
Unit = Annotated[str | None, _reading("UNIT", "hours, days, weeks, months, quarters, years, or a number of days.")]
Columns = Annotated[list[str] | None, _reading("ROLE=HEADING", "Which column holds what. Repeatable.", "--column")]
SheetName = Annotated[str | None, _reading("NAME", "The workbook's sheet. By default, the first.")]
Encoding = Annotated[str | None, _reading("NAME", "The code page, such as cp1250.")]
Decimal = Annotated[str | None, _reading("MARK", "point or comma, for numbers such as 1,234.")]
DateOrder = Annotated[str | None, _reading("ORDER", "day_first or month_first, for dates such as 03/04/2027.")]

_AGES = (
    "What a failure k months after shipping means. spread: units ship evenly over their month; start: an age from k to "
    "k+1; interval: from k-1 to k; exact: k. By default, what suits the file."
)
_RETURNS = (
    "What the counts of returns are. new: each period's own; cumulative: running totals of the same units; cohorts: "
    "all so far, of other units in each row."
)


@app.command()
def warranty(
    file: File,
    case: CaseName = None,
    warranty_days: Annotated[int | None, Option(metavar="N", help="Older units are no longer observed.")] = None,
    law: Annotated[str, Option(metavar="NAME", help="weibull or lognormal.")] = "weibull",
    defective: Annotated[bool, Option("--defective", help="Only a share of the units can fail; fit it too.")] = False,
    ages: Annotated[str | None, Option(metavar="CONVENTION", help=_AGES)] = None,
    returns: Annotated[str | None, Option(metavar="READING", help=_RETURNS)] = None,
    as_of: Annotated[str | None, Option(metavar="DATE", help="The last day that the history covers.")] = None,
    product: Product = None,
    market: Market = None,
    periods: Periods = None,
    period_days: PeriodDays = None,
    unit: Unit = None,
    columns: Columns = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Fit a failure law to a chart or list of returns, and forecast claims."""
    options = _options(locals())
    from twin.calibration import fit_warranty

    deliver(fit_warranty(file, **options), out, report=not no_report, overwrite=overwrite)


@app.command()
def demand(
    file: File,
    case: CaseName = None,
    periods: Periods = None,
    period_days: PeriodDays = None,
    trend: Annotated[bool | None, Option(help="Force or forbid a trend. By default, the history decides.")] = None,
    season: Annotated[bool | None, Option(help="Force or forbid a yearly season. Likewise.")] = None,
    net: Annotated[bool, Option("--net", help="Take negative quantities off the sales.")] = False,
    complete: Annotated[bool, Option("--complete", help="Keep the last period, however little it sold.")] = False,
    product: Product = None,
    market: Market = None,
    unit: Unit = None,
    columns: Columns = None,
    sheet: SheetName = None,
    encoding: Encoding = None,
    decimal: Decimal = None,
    date_order: DateOrder = None,
    out: Out = None,
    no_report: NoReport = False,
    overwrite: Overwrite = False,
) -> None:
    """Forecast demand from order lines or period totals, measure its uncertainty, and back-test both."""
    options = _options(locals())
    from twin.calibration import fit_demand

    deliver(fit_demand(file, **options), out, report=not no_report, overwrite=overwrite)


def _options(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's arguments as the keywords of its function in the API."""
    pairs = [given.partition("=") for given in arguments["columns"] or []]
    if wrong := [role for role, _, heading in pairs if not heading]:
        raise InputError(f'--column: "{wrong[0]}" names no heading. Write ROLE=HEADING, as in quantity=Pieces.')
    options = {
        name: value for name, value in arguments.items() if name not in ("file", "out", "no_report", "overwrite")
    }
    return options | {"columns": {role.strip().lower(): heading for role, _, heading in pairs}}
