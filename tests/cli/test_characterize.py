import json

import edfio
import numpy as np
import pytest

from streammon.core.errors import InputError
from streammon.detectors.settings import FilterSettings
from streammon.offline.characterization.battery import Choices, characterise, check_choices
from streammon.offline.characterization.figures import FIGURES
from streammon.offline.characterization.report import describe
from streammon.offline.characterization.stretch import take_stretch, take_stretches
from streammon.recordings.recording import open_recording
from streammon.research.simulation.systems import GAUTAMA_AR, ar_noise, henon, lorenz
from tests.support.processes import assert_one_line, streammon


def saved(folder, x, header=""):
    np.savetxt(folder / "series.txt", x, header=header, comments="", delimiter=",")
    return folder / "series.txt"


def stretch_of(path, start=0, duration=None):
    return take_stretch(open_recording(path, as_series=True), 0, start, duration, FilterSettings())


def test_a_series_needs_no_rate_and_gets_a_table_and_the_figures(tmp_path, compiled):
    name = "[red]$\\x$ ../脳"
    result = streammon(
        "characterize", saved(tmp_path, henon(1000), name), "--surrogates", 19, "--out", tmp_path / "o"
    )
    assert result.stdout.startswith(f"{name}: 0 to 1000 samples, unfiltered")
    assert "Overall: nonlinear" in result.stdout
    assert result.stderr.splitlines() == [f"Wrote the figures and characterization.json in {tmp_path / 'o'}"]
    assert {path.stem for path in (tmp_path / "o").glob("*.png")} == set(FIGURES)
    (report,) = json.loads((tmp_path / "o" / "characterization.json").read_text())["channels"]
    assert (report["parameters"]["delay"], report["parameters"]["dvv_dimension"]) == (1, 2)


def test_json_stands_alone_and_has_each_chosen_channel_with_the_given_parameters(tmp_path, compiled):
    path = saved(tmp_path, np.column_stack([henon(500), ar_noise(500, GAUTAMA_AR, seed=0)]), "map,noise")
    flags = "--json --channels noise,map --dimension 3 --delay 2 --surrogates 19 --seed 4"
    reports = json.loads(streammon("characterize", path, *flags.split()).stdout)["channels"]
    assert [(r["channel"], r["verdict"]) for r in reports] == [
        ("noise", "inconclusive"),
        ("map", "nonlinear"),
    ]
    assert reports[0]["words"].endswith("which can be chance.")
    assert list(reports[0]["parameters"].values()) == [2, 3, 3, 19, 4, 1]


@pytest.mark.parametrize("seed", range(4))
def test_the_verdict_is_linear_only_if_no_row_of_its_table_says_otherwise(tmp_path, seed, compiled):
    path = saved(tmp_path, ar_noise(500, GAUTAMA_AR, seed=seed))
    (report,) = json.loads(streammon("characterize", path, "--json", "--surrogates", 19).stdout)["channels"]
    rows = {name: test["verdict"] for name, test in report["tests"].items()}
    doubts = "nonlinear" in rows.values() or rows["band_phase"] != "linear"
    assert (report["verdict"] != "linear") == doubts


def test_a_mistake_is_one_line(tmp_path):
    assert_one_line(
        streammon("characterize", saved(tmp_path, henon(50))), "50 samples; the tests need at least 300"
    )
    assert_one_line(streammon("characterize", tmp_path, "--surrogates", 0), "--surrogates must be from 9")


@pytest.mark.parametrize(
    ("x", "span", "message"),
    [
        (np.ones(400), (), "is constant; the tests need values that vary"),
        (np.insert(henon(900), 200, np.nan), (), "the first at 200; .* such as --start 201 --duration 700"),
        (henon(400), (400,), "--start must be from 0 to below 400 samples"),
        (henon(400), (200,), "has 200 samples"),
        (henon(400), (0, 1e6), "--duration must be above 0 and at most 32768"),
    ],
)
def test_an_unusable_stretch_gets_a_message_that_says_what_is_needed(tmp_path, x, span, message):
    with pytest.raises(InputError, match=message):
        stretch_of(saved(tmp_path, x), *span)


def test_an_embedding_too_wide_for_the_series_is_refused(tmp_path):
    with pytest.raises(InputError, match="in 9 dimensions at delay 50 the tests need at least 556"):
        check_choices(stretch_of(saved(tmp_path, henon(400))), Choices(9, 50, 19, 0))


def test_a_stretch_of_eeg_is_filtered_and_decimated_without_a_transient(tmp_path):
    t = np.arange(60 * 1024) / 1024
    rhythm = np.sin(2 * np.pi * 10 * t) * t
    dirty = rhythm + 500 + 100 * np.sin(2 * np.pi * 50 * t)
    edfio.Edf([edfio.EdfSignal(dirty, 1024, label="Cz")]).write(tmp_path / "a.edf")
    stretch = stretch_of(tmp_path / "a.edf", 30, 4)
    assert (stretch.start, stretch.end, len(stretch.samples)) == (30, 34, 1024)
    assert np.abs(stretch.samples[:128]).max() == pytest.approx(30.3, abs=1)


def test_noise_whose_size_steps_is_flagged_as_unsteady(tmp_path):
    def unsteady(x):
        return describe(characterise(stretch_of(saved(tmp_path, x)), Choices(3, 1, 19, 0), lambda _: None))[
            "unsteady"
        ]

    x = ar_noise(600, (0.9,), seed=0)
    assert (unsteady(x), unsteady(x * np.repeat([1, 4], 300))) == (False, True)


@pytest.mark.parametrize(
    ("x", "stride", "verdict"),
    [
        (lorenz(2000, 0.01)[:, 0], 4, "nonlinear"),
        (np.sin(np.arange(1000) * 2 * np.pi * 10 / 256), 1, "inconclusive"),
    ],
    ids=["oversampled flow", "sine"],
)
def test_the_first_signals_that_anyone_tries_get_a_sensible_verdict(tmp_path, x, stride, verdict):
    report = describe(
        characterise(stretch_of(saved(tmp_path, x)), Choices(None, None, 19, 0), lambda _: None)
    )
    assert (report["parameters"]["stride"], report["verdict"]) == (stride, verdict)


def test_a_dead_channel_does_not_stop_the_others(tmp_path):
    path = saved(tmp_path, np.column_stack([np.ones(400), henon(400)]))
    recording = open_recording(path, wanted=["ch1", "ch2"], as_series=True)
    (stretch,), notes = take_stretches(recording, 2, 0, 900, FilterSettings())
    assert stretch.channel == "ch2"
    assert [note[:13] for note in notes] == ["left out: ch1", "the file ends"]
