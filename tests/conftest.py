import contextlib
import importlib
import os
import pkgutil
from pathlib import Path

import pytest
from hypothesis import settings

import streammon
from streammon.pipeline.warm_up import compile_kernels
from tests.support.processes import Broker, MonitorProcess

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Hypothesis also draws the constants of loaded modules, so its examples would depend on the tests' order.
for module in pkgutil.walk_packages(streammon.__path__, "streammon."):
    if module.name != "streammon.__main__" and not module.name.startswith(
        "streammon.research.training.heart."
    ):
        importlib.import_module(module.name)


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
