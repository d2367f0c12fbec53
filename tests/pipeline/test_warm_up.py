import subprocess
import sys

# In a process of its own, since other tests have called other kernels.
SCRIPT = """
import sys
import numpy as np
from numba.extending import is_jitted
from streammon.core.channels import make_layout
from streammon.detectors.dynamics.surrogate_tests import run_surrogate_tests
from streammon.pipeline.pipeline import Pipeline
from streammon.pipeline import warm_up
from streammon.detectors.settings import AnalysisSettings

def signatures():
    modules = [module for name, module in sys.modules.items() if name.startswith("streammon.")]
    kernels = [each for module in modules for each in vars(module).values() if is_jitted(each)]
    return {(each.__name__, own) for each in kernels for own in each.signatures}

def stream(rate, names, kinds, only_alarms):
    x = np.random.default_rng(1).standard_normal((130 * rate, len(names)), np.float32)
    x[20 * rate : 20 * rate + 9], x[30 * rate : 40 * rate, 0] = np.nan, 0
    x[110 * rate :] *= 9
    layout = make_layout(rate, names, kinds, "uV")
    pipeline = Pipeline("a", layout, AnalysisSettings(), only_alarms=only_alarms)
    jobs = [job for block in np.array_split(x, 300) for job in pipeline.feed(block).surrogate_jobs]
    for job in jobs[-2:]:
        run_surrogate_tests(job, 19)

for prepare, only_alarms in (warm_up.compile_alarm_kernels, True), (warm_up.compile_kernels, False):
    prepare()
    ready = signatures()
    stream(128, ["C3"], "eeg", only_alarms)
    stream(500, ["C3", "C4", "II", "x"], ["eeg", "eeg", "ecg", "other"], only_alarms)
    print(len(ready) > 5, signatures() - ready)
"""


def test_after_the_warm_up_no_stream_waits_for_the_compiler(compiled):
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=False)
    assert done.stdout == "True set()\n" * 2, done.stderr
