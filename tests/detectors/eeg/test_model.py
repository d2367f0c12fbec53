import io
from importlib import resources

import numpy as np
import pytest

from streammon.core.channels import make_layout
from streammon.core.errors import InputError
from streammon.detectors.eeg.model import SeizureModel, forward, load_model, save_model
from streammon.detectors.settings import AnalysisSettings, FilterSettings, SeizureSettings
from streammon.pipeline.pipeline import Pipeline
from streammon.research.training.seizure.corpus import CorpusPiece
from streammon.research.training.seizure.inputs import inputs_of
from streammon.research.training.seizure.training import margins
from tests.support.processes import needs_torch
from tests.support.signals import background, final_alerts, rows_of, with_loss, with_rhythm

NAMES = ["F7", "T3", "T5"]
NO_MAINS = FilterSettings(mains_hz=())  # whose aliases the alarm would take off
SHIPPED = resources.files("streammon.detectors.eeg").joinpath("seizure_model.npz").read_bytes()


def analysed(x, model="", only_alarms=False):
    settings = AnalysisSettings(filter=NO_MAINS, seizure=SeizureSettings(model=str(model)))
    layout = make_layout(64, NAMES, "eeg")
    return Pipeline("bed", layout, settings, only_alarms=only_alarms).feed(rows_of(x))


def test_the_model_is_small_and_is_written_as_it_was_read():
    save_model(load_model(), written := io.BytesIO())
    assert written.getvalue() == SHIPPED
    assert len(SHIPPED) < 1_000_000


def test_the_configured_model_is_the_one_that_judges(tmp_path):
    with (tmp_path / "deaf.npz").open("wb") as file:
        save_model(SeizureModel(load_model().networks, 100.0), file)
    x = with_rhythm(background(60, channels=3), 30, 60, hz=4)
    assert [len(final_alerts(analysed(x, each), "seizure")) for each in ("", tmp_path / "deaf.npz")] == [1, 0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (None, "No such file"),
        (b"", "not a usable seizure model"),
        (b"some text", "no file of `streammon train`"),
        (SHIPPED[:100_000], "not a usable seizure model"),
        ({"format": 99}, "format 99"),
        ({"threshold": np.nan}, "not finite"),
        ({"first": np.zeros((8, 3, 3))}, "not a usable seizure model"),
        ({"head": np.array([print], object)}, "no file of `streammon train`"),
    ],
    ids=range(8),
)
def test_a_bad_model_is_refused_with_the_cause(tmp_path, change, words):
    path = tmp_path / "model.npz"
    if isinstance(change, bytes):
        path.write_bytes(change)
    elif change:
        np.savez(path, **{**np.load(io.BytesIO(SHIPPED)), **change})
    with pytest.raises(InputError, match=words):
        load_model(str(path))


def test_training_sees_what_the_alarm_sees():
    x = with_loss(background(120, channels=3), 64, 0.03)
    x[40 * 64 : 50 * 64, 1] = np.nan
    inputs = inputs_of(CorpusPiece(x.T.astype(float), 64, NAMES), NO_MAINS)
    live = {m.time_s: m.seizure_margin for m in analysed(x).measurements}
    assert set(inputs.counts) == {2, 3}
    assert margins(load_model(), inputs) == pytest.approx([live[t] for t in inputs.times_s], abs=0.05)


def test_leaving_out_the_measures_changes_no_clinical_alarm():
    x = with_rhythm(background(130, channels=3), 80, 110, hz=4)
    whole, quick = (
        [(a.onset_s, a.raised_s, a.ended_s, a.summary) for a in final_alerts(results, "seizure")]
        for results in (analysed(x), analysed(x, only_alarms=True))
    )
    assert whole == quick != []


@needs_torch
def test_the_network_that_is_trained_is_the_one_that_runs():
    import torch

    from streammon.research.training.seizure import fitting

    torch.manual_seed(0)
    layers = [torch.nn.Linear(*size) for size in ((9, 8), (8, 4), (4, 1), (8, 5), (5, 1))]
    x = 5 * torch.randn(7, 9)
    trained, _ = fitting.forward(layers, x, torch.tensor([1, 3, 3]))
    run, _ = forward(fitting.network_of(np.ones((2, 9)), layers), x.numpy(), np.array([0, 1, 4]))
    assert len(set(run)) == 3
    assert run == pytest.approx(trained.detach().numpy(), abs=1e-5)
