"""The commands, as a user's shell and outside programs see them."""

import json
import shlex
import subprocess
import sys

import pandas as pd
import pytest

import twin
from tests.twin.cases import line
from twin.cli import main

POLICY = """
import twin

class Weekly(twin.Policy):
    review_days = 7

    def decide(self, observation):
        return twin.Replan(reconfigure=False) if observation.day < 15 else None
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder that holds the case `line`. Returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("LOOPTWIN_DEBUG", raising=False)
    line(periods=2, settings={"uncertainty": {}}).save("line")

    def call(text):
        monkeypatch.setattr(sys, "argv", ["twin", *shlex.split(text)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_help_imports_nothing_heavy():
    code = (
        "import sys, twin.cli; print(*sorted({'pandas', 'numpy', 'pyomo', 'seaborn', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.strip() == ""


def test_every_public_name_resolves():
    assert all(callable(getattr(twin, name)) for name in twin.__all__)


def test_run_keeps_the_contract_and_its_own_command_repeats_it(command, tmp_path):
    status, out, err = command("run line --replications 2 --seed 4 --workers 1 --out first")
    assert status == 0
    assert "Planned cost" in out
    assert "Simulating" in err
    saved = summary(tmp_path / "first")
    assert (saved["planned_cost"], saved["seed"], saved["status"]) == (7800, 4, "optimal")
    assert saved["realized_cost"]["ci_low"] < saved["realized_cost"]["mean"] < saved["realized_cost"]["ci_high"]
    columns = "scenario policy replication total_cost demand_units delivered_units lost_units claims replans"
    assert set(columns.split()) <= set(pd.read_csv(tmp_path / "first" / "replications.csv"))

    assert command(saved["command"].removeprefix("twin ") + " --no-report --out again")[0] == 0
    assert (tmp_path / "again" / "replications.csv").read_bytes() == (
        tmp_path / "first" / "replications.csv"
    ).read_bytes()
    assert not (tmp_path / "again" / "report.html").exists()
    assert command("report again")[0] == 0
    assert (tmp_path / "again" / "report.html").stat().st_size > 10_000


def test_results_never_replace_others_by_default(command, tmp_path):
    for _ in range(2):
        assert command("plan line --no-report")[0] == 0
    assert [summary(folder)["total_cost"] for folder in sorted((tmp_path / "results").iterdir())] == [7800, 7800]


def test_compare_takes_a_policy_from_a_file_to_its_workers(command, tmp_path):
    (tmp_path / "mine.py").write_text(POLICY)
    assert (
        command(
            "compare line --policy static --policy mine.py:Weekly --replications 2 --workers 2 --no-report --out c"
        )[0]
        == 0
    )
    assert pd.read_csv(tmp_path / "c" / "policies.csv").set_index("policy")["replans"].to_dict() == {
        "static": 0,
        "Weekly": 2,
    }


def test_stress_writes_the_exposures(command, tmp_path):
    assert command("stress line --scenario calm --days 20 --workers 1 --no-report --out s")[0] == 0
    exposure = pd.read_csv(tmp_path / "s" / "exposure.csv")
    assert exposure[["survival_days", "extra_cost"]].to_numpy().tolist() == [[0, pytest.approx(60 * 37)]] * 2


def test_init_check_and_convert(command):
    for text in ("init mine.xlsx", "convert mine.xlsx mine"):
        assert command(text)[0] == 0
    assert command("check mine")[1] == command("check starter")[1] != ""


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("run nowhere", 2, "nowhere"),
        ("run line --scenario clam", 2, 'Did you mean "calm"'),
        ("run line --policy periodik", 2, 'Did you mean "periodic"'),
        ("run line --replications 0", 2, "--replications"),
        ("run line --trace 100", 2, "from 0 to 99"),
        ("plan line --gap 5", 2, "--gap is 5"),
        ("plan line --out line/sites.csv", 2, "sites.csv"),
        ("init line", 2, "line"),
        ("report line", 2, "summary.json"),
        ("plan tight", 3, "M"),
    ],
)
def test_failures_have_a_message_and_a_status(command, text, status, message):
    line(plant={"capacity": 100}, product={"shortage_cost": None}).save("tight")
    found, out, err = command(text)
    assert (found, out) == (status, "")
    assert message in err
    assert "Traceback" not in err
