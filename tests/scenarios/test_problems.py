"""Bad input is refused with its place, its value and a mend; suspect input gets a warning."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from scenarios import limits
from scenarios.errors import InputError
from scenarios.loading import load_case
from tests.scenarios.cases import TINY


def edit(table, old, new):
    assert old in TINY[table]
    return {table: TINY[table].replace(old, new, 1)}


def disruption(row):
    return {"disruptions": f"name,kind,target,start_day,days,after\n{row}\n"}


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(9)
)
# fmt: off
PROBLEMS = [
    (edit("demand", "Windhoek", "Windhok"), 'demand.csv row 5, market: no market "Windhok". Did you mean "Windhoek"?'),
    (edit("demand", ",20", ",-20"), "demand.csv row 3, quantity: -20 is negative. Write 0 or more."),
    (edit("demand", ",20", ",#REF!"), 'demand.csv row 3, quantity: "#REF!" is a spreadsheet\'s error'),
    (edit("demand", "Windhoek", "#N/A"), 'demand.csv row 5, market: "#N/A" is a spreadsheet\'s error'),
    (edit("demand", ",20", ",NaN"), 'row 3, quantity: "NaN" is not a number'),
    (edit("demand", ",20", ",1e300"), "row 3, quantity: 1e+300 is too large for the solver"),
    (edit("sites", "4000", "inf"), 'sites.csv row 2, capacity: "inf" is not a number'),
    (edit("sites", "4000", "1e30"), "Leave it blank for no limit"),
    (edit("demand", "1500.5", "1500,5"), "demand.csv row 4: it has 5 cells under 4 headings"),
    (edit("demand", "Malmö,Pump,2", '"Malmö,Pump,2'), "demand.csv row 3: a quotation mark"),
    (edit("demand", "Pump,1", "Pump,0"), "Periods count from 1"),
    (edit("demand", "Pump,1", "Pump,4"), "row 2, period: 4 is after the last period, 3"),
    (edit("demand", "Pump,1", "Pump,1.5"), 'row 2, period: "1.5" is not a period'),
    (edit("demand", "market", "buyer"), 'no column "buyer". It holds markets'),
    (edit("demand", "period", "bucket"), 'no column "bucket". It holds periods'),
    (edit("demand", "Pump,1", "Pump,46388"), "format the cell as a date"),
    (edit("lanes", "unit_cost", "freight"), 'Did you mean "unit_cost"?'),
    ({"demand": "market,quantity,Jan,Feb\nMalmö,5,6,7\n"}, "both periods across and"),
    ({"case.yaml": None, "config.yaml": "periods: 3"}, 'Did you mean "case.yaml"?'),
    (edit("demand", "quantity", "quantity (000s)"), 'The unit "000s" is not converted'),
    ({"demand": TINY["demand"] + ",,,1548.5\n"}, "row 8, quantity: 1548.5 is the sum of the rows above"),
    ({"demand": "market,product,1,2x,3\nMalmö,Pump,1,2,3\n"}, '"2x" in column D is not a period'),
    ({"demand": "market,Jan,Feb\nMalmö,1,-2\n"}, 'row 2, quantity under "Feb": -2 is negative'),
    ({"demand": "market,quantity\n"}, "demand.csv: it has no rows"),
    ({"demand": ""}, "demand.csv: it is empty"),
    ({"demand": None}, "no demand table"),
    ({"demand": b"\x89PNG\0\0\1\2\xff"}, "demand.csv: this is not a text file"),
    ({"tarifs": "to_country,unit_duty\nSE,1\n"}, 'tarifs.csv: there is no table "tarifs". Did you mean "tariffs"?'),
    (edit("sites", "capacity", "capasity"), 'sites.csv row 1: no column "capasity". Did you mean "capacity"?'),
    (edit("sites", "capacity", "Fixed Cost"), "both give fixed_cost"),
    (edit("sites", "capacity", "holding_cost"), "It belongs in the operations table"),
    (edit("sites", "yes", "maybe"), 'sites.csv row 2, existing: "maybe" is neither yes nor no'),
    (edit("sites", "plant", "plnat"), 'type: "plnat" is not one of the choices. Did you mean "plant"?'),
    ({"sites": TINY["sites"].replace("800", "$800").replace("900", "€900")}, "Currencies are not converted"),
    (edit("lanes", "unit_cost", "cost"), 'no column "cost". Did you mean "unit_cost"?'),
    (edit("lanes", "unit_cost\nplant,warehouse,1.5\nwarehouse,market,2", "cost_per_km\nplant,market,1"), "no distance"),
    ({"lanes": TINY["lanes"] + "7,Malmö,1\n"}, 'Did you mean "007"?'),
    ({"lanes": TINY["lanes"] + "Depot,market,3\nwarehouse,Malmö,4\n"}, "row 5, unit_cost: 4 conflicts with 3 in row 4"),
    ({"lanes": "from,to\nWorks,Malmö\n"}, 'markets.csv row 3, market: "Windhoek" has demand for Valve, but no lane'),
    ({"lanes": ",Malmö,Windhoek,Depott\nWorks,1,2,3\n"}, 'Did you mean "Depot"?'),
    ({"returns": "market,product,quantity\nMalmö,Pump,1\n"}, 'the returns of "Malmö" for Pump have nowhere to go'),
    ({"markets": "market,lat,lon\nMalmö,,\nWindhoek,114,22\n"}, "Are lat and lon swapped?"),
    ({"products": "product,remanufacture_pct,scrap_pct\nPump,70,40\nValve,,\n"}, "add up to more than 100"),
    (disruption("Fire,outage,Wroks,0,5,"), 'row 2, target: no site, market, country or product "Wroks". Did you mean'),
    (disruption("Fire,outage,Works,,5,"), "nothing says when it starts"),
    (disruption("Fire,outage,Works,,5,Fire"), "is a circle"),
    (disruption("Boom,demand_surge,Works,0,5,"), "has nothing that demand_surge can strike"),
    ({"in_transit": "to,quantity\nWorks,5\n"}, "only warehouses hold stock"),
    ({"projects": "site,kind\nDepot,open\n"}, '"Depot" is existing'),
    ({"settings": "perod_days: 7"}, 'case.yaml line 3, perod_days: no setting "perod_days". Did you mean "period_'),
    ({"settings": "seed: 7"}, 'Did you mean "seed" under "study"?'),
    ({"settings": "solver:\n  gap: 5"}, "case.yaml line 4, solver.gap: 5 is not allowed"),
    ({"settings": "circuity: .nan"}, "not a number"),
    ({"settings": "periods: 4"}, '"periods" is also given in line 2'),
    ({"settings": "solver: [1"}, "not valid YAML"),
    ({"settings": "format: 4\nhyperloop: yes"}, "format 4, which is newer than format 3"),
    ({"settings": "description: !!python/name:os.getcwd"}, "a case is plain data"),
    ({"settings": "scenarios: {x: {changes: [{table: sites, column: capacity, where: {site: Wrks}, scale: 2}]}}"},
     'Scenario "x": The change of sites.capacity where site = Wrks: no site "Wrks". Did you mean "Works"?'),
    ({"settings": "scenarios: {calm: {}}"}, "its name is taken"),
    ({"settings": "x: " + "[" * 500 + "]" * 500}, "the nesting is too deep"),
    ({"settings": BOMB}, "once aliases are expanded"),
    ({"settings": "#" * 1_000_001}, "case.yaml: the file is too large"),
    ({"case.yaml": "periods: 1000000000"}, "The case is too large"),
]
WARNINGS = [
    ({"operations": None}, 'sites.csv row 2: the plant "Works" produces "Pump", "Valve" for free'),
    ({"markets": "market,country,lat,lon\nMalmö,SE,13,55.6\nWindhoek,NA,,\n"}, "outside SE. Are lat and lon swapped?"),
    ({"markets": "market,country,lat,lon\nMalmö,SE,,\nWindhoek,NA,22.6,17\n"}, "outside NA. Is a sign wrong?"),
    ({"markets": "market,lat,lon\nMalmö,13,55.6\nWindhoek,55,12\nLund,56,13\n"}, "far from its neighbours"),
    ({"products": "product,scrap_pct\nPump,0.1\nValve,\n"}, "row 2, scrap_pct: 0.1 means 0.1%. For 10%, write 10."),
    ({"settings": "planning: {discount_pct: 0.08}"}, "For 8%, write 8."),
    ({"markets": "market,country,Notes,Owner\nMalmö,SE,big,Sales\nWindhoek,NA,,\n"}, 'table: "Notes", "Owner"'),
    ({"demand": TINY["demand"] + "Malmö,Pump,1,5\n"}, "row 8 has the same keys as row 2"),
    ({"demand": "quantity\n5\n"}, "no row names a market, so each of the 2 gets the full quantity"),
    (edit("demand", ",20", ","), "row 3, quantity: it is blank"),
    (edit("markets", "NA", "Namibia"), '"NA" and "Namibia" count as two countries'),
    (edit("products", "900", "100"), "so the plan will make none"),
    ({"settings": "rules: paper"}, "shortage_cost is ignored"),
]
# fmt: on


@pytest.mark.parametrize(("edits", "expected"), PROBLEMS, ids=[expected[:50] for _, expected in PROBLEMS])
def test_one_mistake_gives_one_problem(files, edits, expected):
    (problem,) = files.problems(**edits)
    assert expected in problem


@pytest.mark.parametrize(("edits", "expected"), WARNINGS, ids=[expected[:50] for _, expected in WARNINGS])
def test_warning(files, edits, expected):
    assert expected in files.notices(**edits)


def test_sound_cases_get_no_warning(files):
    assert files.case().notices == load_case("demo").notices == load_case("starter").notices == ()


def test_all_problems_come_at_once(files):
    problems = files.problems(
        "sovler: {}",
        **edit("sites", "capacity", "capasity"),
        **edit("operations", "Pump", "Pmup"),
        demand=TINY["demand"].replace(",20", ",-20").replace(",7", ",#REF!"),
        lanes="from,to\nWorks,Malmö\n",
    )
    assert len(problems) == 6
    for value in ("sovler", "capasity", "Pmup", "-20", "#REF!", "no lane reaches"):
        assert sum(value in problem for problem in problems) == 1


def test_a_scenario_is_checked_although_a_table_is_wrong(files):
    scenario = "scenarios: {x: {disruptions: [{kind: outage, target: Wrks, start_day: 0, days: 1}]}}"
    assert ["Wrks" in problem for problem in files.problems(scenario, **edit("demand", ",20", ",-20"))] == [False, True]


def test_a_flood_of_problems_is_cut_short(files):
    problems = files.problems(demand="market,quantity\n" + "Malmö,-1\n" * 1000)
    assert len(problems) == 20 and "980 more" in problems[-1]


def test_a_column_can_be_declared_unrelated(files):
    network = files.network("reading: {ignore_columns: [Capasity]}", **edit("sites", "capacity", "capasity"))
    assert (network.sites.capacity == float("inf")).all()


def test_wildcards_cannot_expand_without_limit(files):
    markets = "market\nMalmö\nWindhoek\n" + "".join(f"M{at}\n" for at in range(9000))
    sites = "site,type\nWorks,plant\n" + "".join(f"W{at},warehouse\n" for at in range(9000))
    assert "The case is too large: 81," in files.problems(markets=markets, sites=sites)[0]


def test_file_size_is_limited(files, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", len(TINY["demand"]))
    assert "demand.csv: the file is too large" in files.problems()[0]


def test_a_case_that_is_not_there(tmp_path):
    with pytest.raises(InputError, match='Did you mean "demo"'):
        load_case("demmo")
    with pytest.raises(InputError, match="the folder has no tables"):
        load_case(tmp_path)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(sorted(TINY)),
    st.floats(0, 1),
    st.integers(0, 30),
    st.text(',;"\n\t-.:#[]{}&*09e%', max_size=4) | st.text(max_size=3),
)
def test_a_damaged_file_loads_or_is_refused(files, name, where, length, insert):
    at = int(where * len(TINY[name]))
    try:
        network = files.network(**{name: TINY[name][:at] + insert + TINY[name][at + length :]})
    except InputError as refusal:
        assert refusal.problems
    else:
        assert (network.demand >= 0).all() and (network.arcs.freight >= 0).all()


WIDE = "market,product,2027-01-01,2027-02-01,2027-03-01\nMalmö,Pump,1,2,3\nMalmö,Valve,4,5,6\n"


@pytest.mark.parametrize(
    ("day", "files_given", "mend"),
    [
        ("2027-01-11", {"demand": WIDE}, "Day 0 is 2027-01-01, so write 10."),
        ("15.03.2027", {"settings": "start_date: 2027-03-01\n"}, "Day 0 is 2027-03-01, so write 14."),
        ("2026-12-30", {"demand": WIDE}, "Day 0 is 2027-01-01, which is later. Write 0 or more."),
        ("03/04/2027", {"demand": WIDE}, "Write the number of days from the start of period 1."),
        ("2027-01-11", {}, "Write the number of days from the start of period 1."),
    ],
)
def test_a_date_in_place_of_a_day(files, day, files_given, mend):
    (problem,) = files.problems(in_transit=f"to,product,quantity,arrival_day\nDepot,Pump,5,{day}\n", **files_given)
    assert problem.endswith(f"is a date, but this column counts days from day 0. {mend}")


def test_rows_with_periods_across_are_counted_as_the_file_has_them(files):
    (problem,) = files.problems(demand=WIDE.replace("Malmö", "Malmo"))
    assert problem.endswith("Likewise in 1 more row.")


def test_a_name_with_brackets_is_to_be_quoted(files):
    problems = files.problems("scenarios:\n  x:\n    disruptions: [{kind: outage, target: San José [new], days: 2}]\n")
    assert problems[0].endswith('as in "San José [new]".')


def test_a_duty_written_as_a_fraction_stands_out_among_others(files):
    tariffs = "from_country,to_country,duty_pct\nNO,NA,5\nNA,SE,{}\n"
    assert "For 5%, write 5." in files.notices(tariffs=tariffs.format(0.05))
    assert "duty_pct" not in files.notices(tariffs=tariffs.format(0.7))


def test_a_tariff_on_goods_without_a_value(files):
    tariff = "name,kind,target,start_day,days,severity_pct\nLevy,tariff,SE,5,20,25\n"
    assert 'no effect on "Valve". Give value' in files.notices(disruptions=tariff, **edit("products", ",50,", ",,"))
    assert "no effect" not in files.notices(disruptions=tariff)
