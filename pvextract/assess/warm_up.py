"""Compile the assessment's kernels ahead of their use."""

import numpy as np

from pvextract.assess.compare.regression import Prior, learn
from pvextract.assess.compare.usual_ratio import Groups, follow
from pvextract.assess.segments import Segments


def compile_kernels() -> None:
    """Quick if they are cached."""
    one, row, true = np.ones(1), np.zeros(1, np.int64), np.ones(1, bool)
    segments = Segments.of(row)
    segments.median(segments.trailing_median(segments.fading_sum(one, 2), 1))
    segments.slow_rise(one, row, 0.0)
    prior = Prior(g_slope=0, g_sigma=1, t_slope=0, t_sigma=1, scatter=1)
    learn(segments, one, (one, one), one, None, prior, 1, 0.0)
    follow(Groups(row, segments.bounds, row, row, one, true, true), one, one, one, 1)
