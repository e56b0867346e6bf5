"""Scenarios and sites may be called anything, and a misspelt name is reported whatever else is wrong."""

import pytest

from scenarios.errors import InputError
from scenarios.loading import fingerprint, load_case
from scenarios.resolve import network_of
from tests.scenarios.cases import TINY

DOUBLE = {"changes": [{"table": "demand", "column": "quantity", "scale": 2}]}
ORDERED = 10 + 20 + 1500.5 + 5 + 6 + 7
FIRE = {"name": "Fire", "kind": "outage", "target": "Works", "start_day": 3, "days": 9}
NAMES = [
    *("Sales +5%", "+", "C++", "3. Changes", "1. Description", "Nowak Sp. z o.o.", "a . b", "2. Settings"),
    *("x.settings.name", '"Quoted"', 'Say "no". Changes', "back\\slash.settings", "Next:", "changes", "description"),
    *("settings", "# 1", "=1+1", "007", "{a: b}", "Łódź → 東京"),
]


@pytest.mark.parametrize("target", ["saved", "saved.xlsx"])
def test_a_scenario_of_any_name_is_saved_and_applied(files, tmp_path, target):
    full = {"description": "More.", **DOUBLE, "disruptions": [FIRE], "settings": {"execution": {"safety_days": 2}}}
    for number, scenario in enumerate([full, {}]):
        case = files.case().with_settings(scenarios=dict.fromkeys(NAMES, scenario))
        again = load_case(case.save(tmp_path / str(number) / target))
        assert list(again.settings.scenarios) == NAMES
        assert fingerprint(again) == fingerprint(case)
        assert [again.with_scenario(name).settings.applied_scenarios for name in NAMES] == [(name,) for name in NAMES]


def test_a_plus_combines_scenarios_unless_it_is_part_of_a_name(files):
    case = files.case().with_settings(scenarios=dict.fromkeys(["up +5%", "up", "a", "b", "a+b"], DOUBLE))
    for text, times in [("up +5%", 2), ("up +5%+up", 4), ("a+b", 2), ("b+a", 4), ("a + UP+5% + b", 8)]:
        assert network_of(case.with_scenario(text)).demand.sum() == times * ORDERED
    with pytest.raises(InputError, match=r'"up \+6%"|"6%"'):
        case.with_scenario("up +6%")


def test_an_event_that_two_scenarios_share_happens_once(files):
    case = files.case().with_settings(scenarios={"a": {"disruptions": [FIRE]}, "b": {"disruptions": [FIRE], **DOUBLE}})
    assert [each.name for each in network_of(case.with_scenario("b+a")).disruptions] == ["Fire"]


@pytest.mark.parametrize("name", ["Hub > East", "Hub->East", "<Hub>", "A <> B"])
@pytest.mark.parametrize("target", ["{} > Malmö", "site:{} > market:Malmö", "Works -> {}"])
def test_a_lane_is_struck_although_a_name_has_an_arrow(files, name, target):
    case = files.case(sites=TINY["sites"].replace("Depot", name))
    network = network_of(case.with_disruptions(FIRE | {"target": target.format(name)}))
    [lane] = network.disruptions[0].lanes.nonzero()[0]
    ends = [network.places[end[lane]] for end in (network.lanes.origin, network.lanes.destination)]
    assert ends == (["Works", name] if target.startswith("Works") else [name, "Malmö"])


@pytest.mark.parametrize(
    "mistake",
    [
        {"sites": TINY["sites"].replace(",2500", ",lots")},
        {"products": TINY["products"].replace("200", "-200")},
        {"lanes": TINY["lanes"].replace("1.5", "cheap")},
        {"markets": "market,country,lat\nMalmö,SE,north\nWindhoek,NA,\n"},
    ],
)
def test_a_misspelt_target_is_reported_beside_a_mistake_in_another_table(files, mistake):
    rows = "name,kind,target,start_day,days\nFire,outage,Wroks,3,9\nFlood,outage,Depot > Windhoek,3,9\n"
    other, target = files.problems(disruptions=rows, **mistake)
    assert next(iter(mistake)) in other
    assert 'row 2, target: no site, market, country or product "Wroks". Did you mean "Works"?' in target


@pytest.mark.parametrize(
    "mistake", ["kind: outgae, days: 9", "kind: outage, days: soon", "kind: outage, product: Pmup"]
)
def test_a_misspelt_target_is_reported_beside_a_mistake_in_its_own_row(files, mistake):
    keys, cells = zip(*(pair.split(": ") for pair in mistake.split(", ")), strict=True)
    in_table = files.problems(disruptions=f"name,target,start_day,{','.join(keys)}\nFire,Wroks,3,{','.join(cells)}\n")
    in_scenario = files.problems(f"scenarios: {{x: {{disruptions: [{{target: Wroks, start_day: 3, {mistake}}}]}}}}")
    for problems in (in_table, in_scenario):
        assert sorted("Wroks" in problem for problem in problems) == [False, True]
