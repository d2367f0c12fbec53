"""The tutorial, the commands of the task pages and the notebook run as they are written."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.isolation import run_isolated
from tests.support.manual import ROOT, examples, text_of
from tests.support.processes import wait_until
from tests.support.receivers import Hook

pytestmark = pytest.mark.slow
SEIZURE = "bed-1: Seizure (high priority)"
_PATH = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def commands(page):
    return [
        shlex.split(line, comments=True)
        for block in examples(page, "sh")
        for line in block.replace("\\\n", "").splitlines()
    ]


def run(command, folder):
    done = subprocess.run(command, cwd=folder, env=os.environ | _PATH, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
    return done.stdout


def told(phone):
    return {body["title"]: body["message"] for body in phone.bodies()}


def follow_the_manual(folder):
    """On the default ports, with a stand-in for ntfy."""
    printed, log, monitor = "", folder / "log", None
    tutorial = commands("tutorial.md")
    last = next(k for k, each in enumerate(tutorial) if "retire" in each)
    tasks = [each for page in ("review.md", "ward.md") for each in commands(page) if "review" not in each]
    tasks += [each for page in ("evaluation.md", "nonlinearity.md", "studies.md") for each in commands(page)]
    with Hook() as phone, log.open("w") as errors:
        (settings,) = examples("tutorial.md", "toml")
        stand_in = f"ntfy://{phone.url.split('/')[2]}"
        (folder / "monitor.toml").write_text(settings.replace("ntfys://ntfy.sh", stand_in))
        for command in [*tutorial[:last], *tasks, *tutorial[last:]]:
            if command[1] == "run":
                monitor = subprocess.Popen(command, cwd=folder, env=os.environ | _PATH, stderr=errors)
                wait_until(lambda: " ready" in log.read_text())
                continue
            if "ID" in command:
                command[command.index("ID")] = re.search(r"#/alert/(\w+)", told(phone)[SEIZURE])[1]
            printed += run(command, folder)
            if command[1] == "replay":
                wait_until(lambda: {SEIZURE, "bed-1: Stream lost (medium priority)"} <= told(phone).keys())
        stay = run(["streammon", "streams", "stays"], folder).split()[0]
        run(["streammon", "streams", "export", "bed-1", "--stay", stay, "--out", "retired.edf"], folder)
        monitor.terminate()
        assert monitor.wait() == 0
    assert "streammon: test" in told(phone)
    assert f"`{SEIZURE}`" in text_of("tutorial.md")
    (shown,) = examples("tutorial.md", "text")
    assert shown.split("…")[0] in printed
    assert list((folder / "labelled").rglob("*_eeg.edf"))


def test_the_tutorial_and_the_tasks(tmp_path, compiled):
    run_isolated(follow_the_manual, tmp_path)


def test_the_notebook(tmp_path, compiled):
    from streammon.cli.demo.recordings import save_recordings

    save_recordings(tmp_path / "recordings")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    run(["jupyter-execute", "--inplace", "--timeout=300", "examples/mne_raw.ipynb"], tmp_path)
    cells = json.loads((tmp_path / "examples" / "mne_raw.ipynb").read_text("utf-8"))["cells"]
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    assert "right temporal" in "".join("".join(each.get("text", "")) for each in outputs)
    assert sum("image/png" in each.get("data", {}) for each in outputs) == 5
