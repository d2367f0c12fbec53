import contextlib
import importlib
import os
import pkgutil
import shutil
import time
from pathlib import Path

import pytest
from hypothesis import settings

import streammon
from streammon.pipeline.warm_up import compile_kernels
from tests.support.processes import Broker, MonitorProcess

os.environ["TZ"] = "UTC"  # a file's clock is read as the machine's
getattr(time, "tzset", tuple)()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws the constants of loaded modules, so its examples would depend on the tests' order.
# The training is left out, since PyTorch may be missing.
for module in pkgutil.walk_packages(streammon.__path__, "streammon."):
    if not module.name.startswith(("streammon.__main__", "streammon.research.training.")):
        importlib.import_module(module.name)


@pytest.fixture(autouse=True)
def user_state(tmp_path_factory, monkeypatch):
    """No test touches the user's own state folder, or finds another test's."""
    monkeypatch.setenv("XDG_STATE_HOME", str(folder := tmp_path_factory.mktemp("home")))
    monkeypatch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", str(folder))
    yield folder / "streammon"
    shutil.rmtree(folder, ignore_errors=True)


@pytest.fixture
def in_berlin(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("Windows cannot change a process's time zone")
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the project."""
    folder = Path(os.environ.get("STREAMMON_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real recordings: set STREAMMON_DATA")
    return folder


@pytest.fixture(scope="session")
def compiled():
    """Fills numba's disk cache, so that each monitor process starts quickly."""
    compile_kernels()


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture
def start_monitor(tmp_path, compiled):
    with contextlib.ExitStack() as stack:
        yield lambda *flags, **how: stack.enter_context(MonitorProcess(tmp_path, *flags, **how))
