import json

import edfio
import pytest

from streammon.detectors.eeg.model import load_model
from tests.support.processes import assert_one_line, needs_torch, streammon
from tests.support.signals import background, with_rhythm

pytestmark = needs_torch
QUICKLY = ("--effort", "0.02")


def write(folder, person, hz=4.0, seed=0):
    folder.mkdir(exist_ok=True)
    x = with_rhythm(background(200, channels=2, seed=2 * seed), 120, 160, (0, 1), hz=hz)
    signals = [edfio.EdfSignal(own, 64, label=name) for own, name in zip(x.T, ("T3", "T4"), strict=True)]
    edfio.Edf(signals).write(folder / f"sub-{person}_eeg.edf")
    (folder / f"sub-{person}_events.tsv").write_text("onset\tduration\teventType\n120\t40\tsz\n")


@pytest.fixture
def lab(tmp_path):
    for seed, person in enumerate("abc"):
        write(tmp_path / "lab", person, 3 + seed, seed)
    return tmp_path / "lab"


@pytest.mark.slow
def test_a_model_that_scores_a_person_is_the_same_whatever_that_person_shows(lab, tmp_path):
    def models(out):
        result = streammon("evaluate", lab, "--cross-validate", "--quick", "--json", "--out", out, *QUICKLY)
        assert json.loads(result.stdout)["eeg"]["pooled"]["timely"]["found"] == 3
        index = json.loads((out / "models/models.json").read_text())["models"]
        return {person: (out / "models" / name).read_bytes() for person, name in index.items()}

    before = models(tmp_path / "before")
    write(lab, "a", 4.5, 9)
    after = models(tmp_path / "after")
    assert [person for person in before if before[person] == after[person]] == ["sub-a"]


@pytest.mark.slow
def test_a_trained_model_is_named_in_the_configuration_and_finds_another_persons_seizure(lab, tmp_path):
    (lab / "sub-broken_eeg.edf").write_text("not EDF")
    result = streammon("train", lab, "--out", tmp_path / "lab.npz", "--not-for-training", "sub-c", *QUICKLY)
    assert "2 seizures in 0.1 h of 2 people" in result.stdout
    assert "not trained on" in result.stderr
    assert len(load_model(str(tmp_path / "lab.npz")).networks) == 2
    (config := tmp_path / "lab.toml").write_text(f"[seizure]\nmodel = '{tmp_path}/lab.npz'\n")
    streammon("analyze", lab / "sub-c_eeg.edf", "--quick", "--config", config, "--out", tmp_path / "out")
    assert "\tsz" in (tmp_path / "out/events.tsv").read_text()
    (tmp_path / "lab.npz").unlink()
    assert_one_line(streammon("run", "--config", config), "cannot read the seizure model")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--not-for-training", "sub-z"), "matches no file"),
        (("--not-for-training", "sub-a", "--not-for-training", "sub-b"), "2 people or more"),
    ],
)
def test_a_folder_that_will_not_do_is_one_line(lab, tmp_path, flags, words):
    assert_one_line(streammon("train", lab, "--out", tmp_path / "m.npz", *flags), words)
