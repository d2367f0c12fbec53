"""The monitor's quicker tests, against the full ones."""

import numpy as np
import pytest

from streammon.nonlinearity.coarse_variances import coarse_target_variances
from streammon.nonlinearity.dvv import SMALLEST_SET, SPANS
from streammon.nonlinearity.ranking import RankTest
from streammon.nonlinearity.scaling import standardised
from streammon.nonlinearity.stages import is_settled, stages
from streammon.nonlinearity.target_variances import target_variances
from streammon.research.simulation.systems import ar_noise, henon


@pytest.mark.parametrize(("surrogates", "draws"), [(19, 4000), (99, 2000)])
def test_stopping_early_changes_no_rejection_and_keeps_p_values_valid(surrogates, draws):
    p_values = []
    for own, *others in np.random.default_rng(0).normal(size=(draws, surrogates + 1)):
        tests = [RankTest(own, np.array(others[:count]), "upper") for count in stages(surrogates)]
        stopped = next((test for test in tests if is_settled(test, surrogates)), tests[-1])
        assert stopped.rejected == tests[-1].rejected
        p_values.append(stopped.p_value)
    assert all(np.mean(np.array(p_values) <= level) < level + 0.02 for level in np.arange(0.05, 1, 0.05))


@pytest.mark.parametrize("x", [henon(1152), ar_noise(1152, (0.95,), 0)])
def test_the_coarse_variances_are_those_of_the_exact_kernel(x):
    coarse = coarse_target_variances(standardised(x)[np.newaxis], SPANS, SMALLEST_SET)[0]
    np.testing.assert_allclose(coarse, target_variances(standardised(x), 4, SPANS, SMALLEST_SET), atol=5e-4)
