"""The leading eigenvector of the bursts' second moments. It needs no model."""

from functools import partial

import numpy as np

from syncburst.estimators.evidence import Evidence
from syncburst.estimators.patterns import (
    alignment,
    largest_positive,
    leading_axis,
    principal_axes,
    randomization_test,
    summarize,
    visible_part,
)
from syncburst.estimators.result import Estimate

BIAS = (
    "Nonlinearity at the sampling region turns this pattern, by up to a few degrees. "
    "The intervals show the scatter alone."
)


def estimate(evidence: Evidence) -> Estimate:
    visible = visible_part(evidence)
    axis = leading_axis(visible.patterns)
    values = largest_positive(axis * np.sqrt(np.mean((visible.patterns @ axis) ** 2)))
    fit = partial(principal_axes, visible.patterns)
    return summarize(
        "pca", evidence, visible, values, fit, randomization_test(visible, alignment), BIAS
    )
