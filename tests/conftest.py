import signal
from pathlib import Path

import highspy
import pytest
from hypothesis import settings

from twin.collecting import collect_less_often

collect_less_often()

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _interruptible():
    """A shell's background job starts with SIGINT ignored, and would pass that on to the processes that tests start."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(autouse=True)
def _no_solver_threads():
    """HiGHS refuses a solve on one thread while an earlier test's larger pool of threads is still there."""
    highspy.Highs.resetGlobalScheduler(True)


@pytest.fixture(scope="session")
def shared():
    """The folder of public cases and data beside the checkout. They are other people's files, so it may be absent."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip("the public cases and data are not beside this checkout")
    return folder
