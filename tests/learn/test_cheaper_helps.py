"""What the summary says of a cheaper fidelity."""

import numpy as np
import pytest

import fslhd_gpu as fslhd


@pytest.mark.parametrize(("is_useful", "verdict"), [(True, "help."), (False, "do not help,")])
def test_the_summary_says_whether_the_cheaper_fidelity_helps(is_useful, verdict):
    design = fslhd.sample({"fine": 8, "coarse": 24}, 1, rng=0)
    fine, coarse = design["fine"][:, 0], design["coarse"][:, 0]
    cheap = np.sin(14 * coarse) if is_useful else np.cos(40 * coarse)
    true = 2 * np.sin(14 * fine) + fine if is_useful else np.sin(2 * fine)
    analysis = fslhd.analyze(design, [*true, *cheap], fidelity=["coarse", "fine"])
    assert f"The cheaper fidelities {verdict}" in " ".join(str(analysis).split())
