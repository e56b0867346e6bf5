"""`twin generate`: a seeded random case in the paper's notation."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from twin.cli.output import notify, say
from twin.provenance import command_line

_SIZE = "As in 5C-5P-3I-5J-7K-3T: countries, products, each country's plants, warehouses and markets, and periods."


def generate(
    size: Annotated[str, Argument(metavar="SIZE", help=_SIZE)],
    path: Annotated[Path, Argument(metavar="PATH", help="A new folder, or a workbook that ends in .xlsx.")],
    seed: Annotated[int, Option(metavar="N", min=0, help="The seed of the costs, demand and returns.")] = 1,
    remanufacture_pct: Annotated[float, Option(metavar="PERCENT", help="Returns that go on to a plant.")] = 10,
    plant_capacity: Annotated[float, Option(metavar="UNITS", help="For each product and period.")] = 2000,
    warehouse_capacity: Annotated[float, Option(metavar="UNITS", help="For each product and period.")] = 2000,
    expansion_pct: Annotated[float, Option(metavar="PERCENT", help="Capacity that a site may add in a period.")] = 30,
    fixed_cost_scale: Annotated[float, Option(metavar="FACTOR", help="Multiplies the sites' fixed costs.")] = 1,
    rules: Annotated[str, Option(metavar="NAME", help="paper or standard.")] = "paper",
) -> None:
    """Write a seeded random case of any size, with illustrative costs, demand and returns."""
    from scenarios.generate import generate as generate_case

    case = generate_case(
        size,
        seed=seed,
        remanufacture_pct=remanufacture_pct,
        plant_capacity=plant_capacity,
        warehouse_capacity=warehouse_capacity,
        expansion_pct=expansion_pct,
        fixed_cost_scale=fixed_cost_scale,
        rules=rules,
    )
    case.save(path)
    notify(f"Note: {notice}" for notice in case.notices)
    say(f"Wrote {case.settings.name} to {path}. Next: {command_line('plan', str(path), {})}")
