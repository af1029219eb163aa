import gc
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest
from hypothesis import HealthCheck, settings

from orpkit.cli import main

pytest.register_assert_rewrite("tests.support.signed")

_COMMON = {"deadline": None, "suppress_health_check": list(HealthCheck), "database": None}
settings.register_profile("quick", max_examples=25, derandomize=True, **_COMMON)
settings.register_profile("long", max_examples=750, derandomize=False, print_blob=True, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))

# With the solvers and numba loaded, the default of 700 spends about 5% of the tests' time on collections.
gc.set_threshold(20_000)

# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """No test, and no process that one starts, touches the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ORPKIT_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives its exit status, output and messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def lasting_thread():
    with ThreadPoolExecutor(1) as pool:
        yield pool


@pytest.fixture
def one_lasting_worker(lasting_thread, monkeypatch):
    """Studies run on one worker that outlives them, since starting it takes longer than most tests' runs."""
    monkeypatch.setattr("orpkit.studies.study.ThreadPoolExecutor", lambda _: nullcontext(lasting_thread))
