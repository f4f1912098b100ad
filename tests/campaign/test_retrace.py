import numpy as np
import pytest

import jaxnav


@pytest.mark.slow
def test_without_errors_the_model_retraces_an_hour_to_within_10_m():
    settings = {"add_on_covariance": False}
    results = jaxnav.montecarlo("error-free", members=2, block_size=2, settings=settings).data
    assert results["wind"].std() > 2
    assert np.linalg.norm(results["position_error"], axis=-1).max() < 10
