"""The examples in the docs run, their tables are complete, and their links lead somewhere."""

import re
import subprocess
import sys
import tomllib

import pytest

import streammon
from streammon import measures, nonlinearity
from streammon.config.loading import load_config
from streammon.transport.ordering import ORDERING_REASONS
from tests.support.manual import ROOT, examples, text_of
from tests.support.processes import require

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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

    metrics, text = monitor.get("/metrics")[1], "".join(page.read_text("utf-8") for page in PAGES)
    names = re.findall(r"# TYPE streammon_(\w+)", metrics) + re.findall(r'reason="(\w+)"', metrics)
    assert {"alerts_total", *ORDERING_REASONS} <= set(names)
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize(("package", "page"), [(measures, "measures.md"), (nonlinearity, "nonlinearity.md")])
def test_every_public_function_is_documented_and_the_example_runs(package, page):
    (code,) = examples(page, "python")
    exec(code, {})
    text = text_of(page)
    assert [name for name in package.__all__ if f"`{name}(" not in text] == []


def test_the_python_pages_examples_run_and_it_names_the_whole_api():
    exec("".join(examples("python.md", "python")), {})
    text = text_of("python.md")
    assert [name for name in streammon.__all__ if f"`{name}" not in text] == ["__version__"]


def prose(path):
    return re.sub(r"```.*?```", "", path.read_text("utf-8"), flags=re.DOTALL)


def anchors(path):
    headings = re.findall(r"^#+ (.*)", prose(path), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_every_link_leads_to_a_file_and_a_heading_and_the_readme_lists_every_page():
    broken, reached = [], set()
    for page in [*PAGES, *(ROOT / "examples").glob("*.ipynb")]:
        for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)):
            file, _, anchor = link.partition("#")
            target = (page.parent / file).resolve() if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
            reached |= {target} if page == PAGES[0] else set()
    for source in (ROOT / "streammon").rglob("*.py"):
        named = re.findall(r"docs/[\w-]+\.md", source.read_text("utf-8"))
        broken += [f"{source.name}: {each}" for each in named if not (ROOT / each).exists()]
    assert broken == []
    assert [page.name for page in PAGES[1:] if page.resolve() not in reached] == []


def test_no_page_has_a_placeholder_left():
    assert [page.name for page in PAGES if re.search("@@|TODO", page.read_text("utf-8"))] == []


@pytest.mark.parametrize("page", ["tutorial.md", "notifications.md", "devices.md"])
def test_the_configurations_shown_are_valid(page, tmp_path):
    assert examples(page, "toml")
    for settings in examples(page, "toml"):
        (tmp_path / "monitor.toml").write_text(settings, "utf-8")
        config, default = load_config(tmp_path / "monitor.toml"), load_config(None)
        assert all(getattr(config, key) != getattr(default, key) for key in tomllib.loads(settings))
