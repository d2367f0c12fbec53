"""The examples in the docs run, and their tables are complete."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import streammon
from streammon import measures, nonlinearity
from streammon.sources.ordering import ORDERING_REASONS
from tests.support.processes import require

DOCS = Path(__file__).parents[1] / "docs"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def test_each_way_of_sending_works_and_every_metric_is_documented(start_monitor, broker):
    require("mosquitto_pub")
    monitor = start_monitor("--mqtt", broker.url)
    for code in examples("sending.md", "python"):
        subprocess.run(
            [sys.executable, "-c", code.replace("tcp://127.0.0.1:5580", monitor.samples)], check=True
        )
    (command,) = examples("sending.md", "sh")
    subprocess.run(command.replace("1883", str(broker.port)), shell=True, check=True)
    for stream, count in {"bed-1": 2560, "bed-2": 2560, "bed-3": 2}.items():
        monitor.wait_for_samples(stream, count)

    metrics, text = monitor.get("/metrics")[1], "".join(page.read_text() for page in DOCS.glob("*.md"))
    names = re.findall(r"# TYPE streammon_(\w+)", metrics) + re.findall(r'reason="(\w+)"', metrics)
    assert {"alerts_total", *ORDERING_REASONS} <= set(names)
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize(("package", "page"), [(measures, "measures.md"), (nonlinearity, "nonlinearity.md")])
def test_every_public_function_is_documented_and_the_example_runs(package, page):
    (code,) = examples(page, "python")
    exec(code, {})
    text = (DOCS / page).read_text()
    assert [name for name in package.__all__ if f"`{name}(" not in text] == []


def test_the_python_pages_examples_run_and_it_names_the_whole_api():
    exec("".join(examples("python.md", "python")), {})
    text = (DOCS / "python.md").read_text()
    assert [name for name in streammon.__all__ if f"`{name}" not in text] == ["__version__"]
