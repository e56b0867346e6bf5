"""A real `twin serve`, and an illustrative case small enough to work out on paper."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from time import monotonic

import httpx
import pandas as pd

import twin

ODD_NAME = "<img src=x onerror=alert(1)>"
PATIENCE_S = 180


def kettles(*, located=True, spare="Spare", depot_country="DE", **settings):
    """300 kettles a period for 2 periods, made for 10, carried for 1 and 2. The spare depot charges 6 in place of 2."""
    places = {"Works": (52.4, 16.9), "Depot": (51.3, 9.5), spare: (48.1, 11.6), "Town": (52.5, 13.4)}

    def at(name):
        return dict(zip(("lat", "lon"), places[name], strict=True)) if located else {}

    running = {"existing": "yes", "fixed_cost": 100}
    tables = {
        "products": [{"product": "Kettle", "value": 20}],
        "sites": [
            {"site": "Works", "type": "plant", "country": "PL", "capacity": 600, **running, **at("Works")},
            {"site": "Depot", "type": "warehouse", "country": depot_country, **running, **at("Depot")},
            {"site": spare, "type": "warehouse", "country": "DE", "fixed_cost": 100, **at(spare)},
        ],
        "markets": [{"market": "Town", "country": "DE", **at("Town")}],
        "operations": [{"site": "Works", "production_cost": 10}, {"site": "warehouse", "holding_cost": 1}],
        "lanes": [
            {"from": "plant", "to": "warehouse", "unit_cost": 1},
            {"from": "Depot", "to": "Town", "unit_cost": 2},
            {"from": spare, "to": "Town", "unit_cost": 6},
        ],
        "demand": [{"market": "Town", "quantity": 300}],
        "disruptions": [{"name": "Fire", "kind": "outage", "target": "Works", "per_year": 1, "days": 5}],
    }
    usual = {"name": "Kettles", "periods": 2, "period_days": 10, "currency": "EUR", "study": {"replications": 3}}
    return twin.Case.from_frames(usual | settings, **{name: pd.DataFrame(rows) for name, rows in tables.items()})


class Server:
    def __init__(self, process):
        self.process = process
        self.address = re.search(r"http\S+", process.stdout.readline())[0]
        self.http = httpx.Client(base_url=self.address, trust_env=False, timeout=PATIENCE_S)

    def do(self, action, argument=None):
        reply = self.http.post(f"do/{action}", json=argument)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def open(self, case, folder):
        reply = self.http.put("case?name=case.xlsx", content=case.save(folder / "upload.xlsx").read_bytes())
        assert reply.status_code == 200, reply.text

    def until(self, holds):
        state, began = self.http.get("state").json(), monotonic()
        while not holds(state):
            assert monotonic() - began < PATIENCE_S, state
            state = self.http.get(f"state?after={state['version']}").json()
        return state


def is_settled(answer):
    return answer["stage"] == "done" or "problems" in answer


@contextmanager
def serving(folder, *arguments):
    """As from a terminal: in a process group of its own, and with Ctrl-C in force. Its files go to `folder`."""
    (scratch := folder / "scratch").mkdir(exist_ok=True)
    places = {"TMPDIR": str(scratch), "XDG_STATE_HOME": str(folder / "state")}
    places |= {"PYTHONPATH": str(Path(twin.__file__).parents[1])}
    process = subprocess.Popen(
        [sys.executable, "-m", "twin", "serve", *map(str, arguments), "--no-browser"],
        cwd=folder,
        env=os.environ | places,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        yield Server(process)
    finally:
        process.terminate()
        assert "Traceback" not in process.communicate(timeout=PATIENCE_S)[1]
