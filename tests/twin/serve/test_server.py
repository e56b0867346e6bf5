"""The server's numbers, its guard and its end."""

import mimetypes
import os
import shlex
import signal
from http.client import HTTPConnection
from types import SimpleNamespace

import httpx
import psutil
import pytest
from typer.testing import CliRunner

import twin
from scenarios import limits
from tests.twin.cases import line
from tests.twin.serve.running import PATIENCE_S, is_settled, kettles, serving
from twin.cli import app
from twin.serve import routes

CLOSE = {"edit": "status", "site": "Depot", "status": "closed"}
STRIKE = {"edit": "strike", "kind": "outage", "target": ["site", "Works"], "start_day": 3, "days": 12}


def settled(server):
    return server.until(lambda state: is_settled(state["current"]["answer"]))["current"]["answer"]


def test_the_download_gives_the_same_numbers_on_the_command_line(server, tmp_path, monkeypatch):
    server.open(kettles(periods=3), tmp_path)
    what_ifs = {
        "No depot, orders +7%": [CLOSE, {"edit": "demand", "percent": 7.3, "period": 2}],
        "Ann's fire": [STRIKE, {"edit": "safety", "days": 3}, {"edit": "policy", "policy": "static"}],
    }
    for name, edits in what_ifs.items():
        for action, argument in [("clear", None), *(("edit", edit) for edit in edits), ("keep", name)]:
            server.do(action, argument)
    state = server.until(lambda state: all(is_settled(each["answer"]) for each in state["kept"]))

    monkeypatch.chdir(tmp_path)
    (tmp_path / "kettles-what-ifs.xlsx").write_bytes(server.http.get("case.xlsx").content)
    words = [*shlex.split(state["command"])[1:], "--workers", "1", "--no-report", "--out", "both"]
    assert CliRunner().invoke(app, words, catch_exceptions=False).exit_code == 0
    options = twin.load_results("both")["options"].set_index("option")
    for each in state["kept"]:
        effects, row = each["answer"]["effects"], options.loc[each["name"]]
        shown = {measure["key"]: measure.get("value") for measure in effects["rows"]}
        assert abs(row["difference"]) > 1
        assert effects["estimate"]["mean"] == pytest.approx(row["difference"], rel=1e-9)
        assert (shown["total_cost"], shown["fill_rate"]) == pytest.approx(
            (row["mean_cost"], row["fill_rate"]), rel=1e-9
        )

    alone = twin.compare("kettles-what-ifs.xlsx", options="Ann's fire", workers=1)["options"].iloc[1]
    estimate = state["kept"][1]["answer"]["effects"]["estimate"]
    assert [estimate["ci_low"], estimate["ci_high"]] == pytest.approx(
        [alone["difference_ci_low"], alone["difference_ci_high"]], rel=1e-9
    )


def test_with_several_risks_the_page_weighs_them_as_the_command_does(server, tmp_path):
    risks = [
        {"name": name, "kind": "outage", "target": "P", "per_year": 1, "days": days}
        for name, days in (("Fire", 30), ("Strike", 16))
    ]
    settings = {"execution": {"policy": "static"}, "study": {"replications": 6}}
    server.open(line(periods=3, disruptions=risks, settings=settings), tmp_path)
    server.do("edit", {"edit": "safety", "days": 3})
    shown = settled(server)["effects"]["estimate"]
    server.do("keep", "Stock")
    (tmp_path / "stock.xlsx").write_bytes(server.http.get("case.xlsx").content)
    row = twin.compare(tmp_path / "stock.xlsx", options="Stock", workers=1, report=False)["options"].iloc[1]
    assert (shown["mean"], shown["ci_high"]) == pytest.approx((row["difference"], row["difference_ci_high"]), rel=1e-9)


def test_an_answer_grows_until_a_newer_change_takes_its_place(server, tmp_path):
    server.open(kettles(study={"replications": 1_000_000}), tmp_path)
    server.do("edit", CLOSE)
    server.until(lambda state: state["current"]["answer"].get("futures", 0) >= 4)
    older = server.do("keep", "Older")["kept"][0]["answer"]
    server.do("edit", {"edit": "freight", "percent": 10})
    stopped_at = server.until(lambda state: "plan" in state["current"]["answer"])["kept"][0]["answer"]["futures"]
    state = server.until(lambda state: state["current"]["answer"]["futures"] >= 6)
    assert older["effects"]["interval"]
    assert state["kept"][0]["answer"]["futures"] == stopped_at
    server.do("futures", 2)
    assert settled(server)["futures"] == 2


def test_improve_runs_on_the_current_what_if(server, tmp_path):
    server.open(kettles(execution={"policy": "static"}).with_scenario("calm"), tmp_path)
    server.do("edit", CLOSE)
    server.do("start", "improve")
    assert server.http.post("do/start", json="run").status_code == 422
    [study] = server.until(lambda state: state["studies"][0]["stage"] != "running")["studies"]
    assert (study["stage"], study["subject"]) == ("done", "Close Depot"), study
    assert "What if: Close Depot." in server.http.get("studies/0/report.html").text


def test_closing_the_only_plant_shows_what_is_lost_and_why(server, tmp_path):
    server.open(kettles().with_scenario("calm"), tmp_path)
    server.do("edit", CLOSE | {"site": "Works", "period": 2})
    answer = settled(server)
    assert answer["stage"] == "done"  # the first period makes all 600
    assert not answer["shortfall"]
    server.do("edit", CLOSE | {"site": "Works"})
    answer = settled(server)
    assert answer["shortfall"] == {
        "losses": ["Demand is short by 600 units in periods 1 to 2, at Town."],
        "causes": ["Works is closed in periods 1 to 2."],
    }
    assert answer["paper"] is None
    assert [row["value"] for row in answer["effects"]["rows"] if row["key"] == "served_share"] == [0]


def test_opening_another_case_leaves_a_study_running_and_a_download_brings_its_what_ifs_back(server, tmp_path):
    server.open(kettles(name="First", study={"replications": 100_000}), tmp_path)
    for action, argument in [("edit", CLOSE), ("keep", "2. Disruptions"), ("start", "run")]:
        server.do(action, argument)
    state = server.http.put("case?name=again.xlsx", content=server.http.get("case.xlsx").content).json()
    assert [(each["name"], each["changes"]) for each in state["kept"]] == [("2. Disruptions", ["Close Depot"])]
    assert (state["studies"], state["case"]["scenarios"]) == ([], [])
    first = state["earlier"][0]
    assert (first["key"], first["kept"], first["is_running"]) == (state["offer"], ["2. Disruptions"], True)
    assert server.http.post("do/start", json="run").status_code == 422
    assert server.do("resume", first["key"])["studies"][0]["stage"] == "running"
    assert server.do("stop")["studies"][0]["stage"] == "stopped"
    assert {server.http.post("do/delete", json=key).status_code for key in (first["key"], "..", "")} == {422}


def test_a_base_without_a_plan_can_be_mended(server, tmp_path):
    server.open(kettles().with_changes({"table": "demand", "column": "quantity", "scale": 3}), tmp_path)
    answer = settled(server)
    assert answer["stage"] == "infeasible"
    assert answer["problems"][:2] == [
        "Demand is short by 600 units in periods 1 to 2, at Town.",
        "Works is at its capacity in periods 1 to 2.",
    ]
    server.do("edit", {"edit": "capacity", "site": "Works", "percent": 100})
    answer = settled(server)
    assert (answer["stage"], answer["paper"]["own"], answer["paper"].get("change")) == ("done", "€23.8k", None)


def test_the_route_keep_replaces_a_what_if_of_that_name_and_keep_new_asks_first(server, tmp_path):
    server.open(kettles(), tmp_path)
    for action, argument in [("edit", CLOSE), ("keep", "Mine"), ("edit", STRIKE)]:
        server.do(action, argument)
    assert server.http.post("do/keep-new", json="Mine").json()["can_replace"]
    assert [len(kept["changes"]) for kept in server.do("keep", "Mine")["kept"]] == [2]


@pytest.mark.parametrize("name", [" ", "base", "Own", "x" * 61])
def test_a_name_that_is_blank_taken_or_too_long_is_refused(server, tmp_path, name):
    server.open(kettles(scenarios={"own": {"description": "The case's own."}}), tmp_path)
    server.do("edit", CLOSE)
    assert server.http.post("do/keep", json=name).status_code == 422
    assert server.http.get("state").json()["kept"] == []


@pytest.mark.parametrize("path", ["", "state", "page.js", "case.xlsx", "template.xlsx", "do/clear", "nothing"])
def test_every_request_needs_the_token(server, path):
    root = server.address.rsplit("/", 2)[0]
    for address in (f"{root}/{path}", f"{server.address[:-2]}/{path}", f"{root}/é/{path}"):
        assert {server.http.request(method, address).status_code for method in ("GET", "POST")} == {403}


def test_only_its_own_host_and_origin_are_served(server):
    port = httpx.URL(server.address).port

    def status(**headers):
        return server.http.get("state", headers=headers).status_code

    assert status(origin=f"http://127.0.0.1:{port}") == status(host=f"localhost:{port}") == 200
    assert status(host=f"example.test:{port}") == status(host="localhost.example.test") == 403
    through_a_tunnel = {"host": "localhost:9000", "origin": "http://localhost:9000"}
    assert status(**through_a_tunnel) == status(host="127.0.0.1") == 200
    assert server.http.get(f"http://127.0.0.1:{port}/state", headers=through_a_tunnel).status_code == 403
    assert status(host="localhost:9000", origin="http://localhost:9001") == 403
    assert {status(origin=origin) for origin in ("null", "http://example.test", "http://127.0.0.1")} == {403}
    listening = [each.laddr for each in psutil.Process(server.process.pid).net_connections() if each.status == "LISTEN"]
    assert listening == [("127.0.0.1", port)]


def test_it_serves_no_file_but_its_own(server):
    assert "default-src 'self'" in server.http.get("").headers["content-security-policy"]
    for path in ("%2e%2e/desk.py", "..%2fdesk.py", "studies/9/report.html", "plans/none"):
        assert server.http.get(path).status_code == 404


def test_a_files_type_does_not_come_from_the_system(monkeypatch):
    mimetypes.init()
    for suffix in (".html", ".js", ".css", ".svg"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    assert mimetypes.guess_type("page.css")[0] == "text/plain"
    requests = [
        SimpleNamespace(path_params={"name": name}) for name in ("index.html", "page.js", "page.css", "icon.svg")
    ]
    types = [routes._asset(request).headers["content-type"] for request in requests]
    assert [kind.partition(";")[0] for kind in types] == ["text/html", "text/javascript", "text/css", "image/svg+xml"]


def test_a_bad_upload_is_explained_and_the_open_case_stays(server, tmp_path):
    server.open(kettles(), tmp_path)
    with_code = kettles(execution={"policy": "mine.py:Mine"}).save(tmp_path / "code.xlsx").read_bytes()
    for name, content, words in [
        ("demo", b"", "not a workbook"),
        ("../up.xlsx", b"text", "up.xlsx"),
        ("code.xlsx", with_code, 'no policy "mine.py"'),
    ]:
        [problem] = server.http.put("case", params={"name": name}, content=content).json()["problems"]
        assert words in problem
        assert "looptwin-" not in problem
    assert server.http.get("state").json()["case"]["name"] == "Kettles"


def test_what_is_too_large_is_refused(server):
    address = httpx.URL(server.address)
    connection = HTTPConnection(address.host, address.port, timeout=PATIENCE_S)
    connection.request("PUT", f"{address.path}case", headers={"Content-Length": limits.FILE_BYTES + 1})
    assert b"too large" in connection.getresponse().read()
    connection.close()
    assert "too large" in server.http.post("do/keep", content=iter([b" " * 60_000] * 2)).text


def test_a_port_in_use_is_explained(server):
    error = CliRunner().invoke(app, ["serve", "--no-browser", "--port", str(httpx.URL(server.address).port)]).exception
    assert isinstance(error, twin.InputError)
    assert "in use" in str(error)


def test_ctrl_c_leaves_no_process_behind_and_the_next_start_offers_the_work(tmp_path):
    path = kettles(study={"replications": 300}).save(tmp_path / "mine.xlsx")
    before = path.read_bytes()
    with serving(tmp_path, path) as server:
        for action, argument in [("edit", CLOSE), ("keep", "No depot"), ("edit", STRIKE), ("start", "run")]:
            server.do(action, argument)
        server.until(lambda state: state["studies"][0].get("share") is not None)
        made = server.do("futures", 2)
        children = psutil.Process(server.process.pid).children(recursive=True)
        os.killpg(server.process.pid, signal.SIGINT)
        assert server.process.wait(PATIENCE_S) == 0
        assert len(children) >= 3
        assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=5)[1])
    assert list((tmp_path / "scratch").iterdir()) == []
    assert path.read_bytes() == before

    with serving(tmp_path, path) as server:
        state = server.do("resume", server.http.get("state").json()["offer"])
        assert (state["current"]["edits"], state["case"]["futures"]) == (made["current"]["edits"], 2)
        assert [(each["name"], each["changes"]) for each in state["kept"]] == [("No depot", ["Close Depot"])]
        assert [study["stage"] for study in state["studies"]] == ["stopped"]
        assert server.do("restart", 0)["studies"][0]["stage"] == "running"
