"""The arrays that the filter's kernels share.

Row 0 of a state is the nodes' mean, and the others are the modes of their deviations. The rows of a
*group* obey one linear equation: group 0 is the mean, and each other is an eigenspace. Where all
deviations form one group, the nodes' own deviations serve as its modes. A *held* variable is one
that the recording holds.
"""

from typing import NamedTuple

import numpy as np

COLUMNS = 8  # of a regression, which a kernel takes as one vector
CELLS = 12  # of the attractor
TINY = 1e-100  # keeps a response that dies away from the slow numbers near the smallest

# What became of a sample. From BREAK on, the deviations start afresh.
USED, LOCKING, UNSEEN, BREAK, JUMP, APART, OUTLIER = range(7)
MEAN, DEVIATION = range(2)  # each has noise levels of its own


class Layout(NamedTuple):
    basis: np.ndarray  # [node, mode]; empty if the nodes are the modes
    first: np.ndarray  # each group's first row, and the end
    alpha: np.ndarray  # [group], for a unit strength
    held: np.ndarray
    period: np.ndarray  # [held]
    parted: np.ndarray  # [variable]: 1, or 0 for a drive's clock, in which no node deviates
    changes: np.ndarray  # the Jacobian's columns: the variables, then the parameters
    observed: int  # among the held
    limit: float  # the deviation, over the signal's spread, beyond which nothing is used
    quiet: float  # its usual size
    cycle: float  # in samples
    has_hidden: bool


class Noise(NamedTuple):
    """Variances [MEAN or DEVIATION, variable]; the first two are for a unit of time."""

    dynamical: np.ndarray
    roughness: np.ndarray  # for a unit of `energy`: the error of linearization
    measured: np.ndarray  # [..., held]
    slack: np.ndarray  # [..., held]: a usual innovation's, with the errors that are fitted later


class Guess(NamedTuple):
    """The point about which the filter is linearized."""

    shared: np.ndarray  # [parameter]
    own: np.ndarray  # [node, parameter]: the mismatch
    strength: float
    pace: float  # the model's time, over what the recording says
    factor: np.ndarray  # [held]: a variable is factor × what the channels show + shift
    shift: np.ndarray
    weights: np.ndarray  # [node, held], in the mean
    centre: np.ndarray  # [variable]
    spread: np.ndarray
    noise: Noise
    substeps: int


class Task(NamedTuple):
    """What one run computes beyond the innovations."""

    parameters: np.ndarray  # [node, parameter]: shared and own together
    mean_columns: int  # of the Jacobian
    deviation_columns: int
    with_baseline: bool
    blur: np.ndarray  # [sample, held]: more measurement variance; or empty
    shifts: np.ndarray  # in samples, at which the model is asked for the signal


# The rows of `Work.about`.
HEAT = 0  # extra noise while the hidden variables lock on, over their variance
SIZE = 1  # of the last measured deviation, as `limit`
ENERGY = 2  # the mean square of the deviations, over their variables' variance
STATUS, WEIGHT, INTERVAL, COUPLING, TIME = range(3, 8)


class Work(NamedTuple):
    """Arrays of vectors, with a lane for each segment."""

    state: np.ndarray  # [row, variable]
    covariance: np.ndarray  # [group, variable, variable]
    seen: np.ndarray  # [row, held]
    seen_before: np.ndarray
    known: np.ndarray  # [held]: 1, or 0 for a missing sample
    blur: np.ndarray  # [held]: this sample's, in the model's units
    lean: np.ndarray  # [held]: the weighted mean's innovation, less the plain one's
    shown: np.ndarray  # [node, held]: measured deviations
    deviation: np.ndarray  # [node, variable]: estimated ones
    nodes: np.ndarray  # [node, variable]
    jacobian: np.ndarray  # [group, variable, column], and last the effect of the pace
    product: np.ndarray  # [variable, variable]
    gain: np.ndarray  # [variable]
    network: np.ndarray  # [6, node, variable]
    tangent: np.ndarray  # [4, 2, variable]
    about: np.ndarray  # [HEAT to TIME]
    plain: np.ndarray  # the baseline's sums [row, parameter, 1 + parameter]


class Trace(NamedTuple):
    """What a run leaves, each [segment, sample, ...], of the step that led to the sample.

    `step` and `gain` may leave out the first groups, so a group is counted from their end.
    """

    step: np.ndarray  # [group, variable, column]: the Jacobian, or zero after a fresh start
    gain: np.ndarray  # [group, held, variable]
    weight: np.ndarray  # [group, held]: one over an innovation's standard deviation, or zero
    innovation: np.ndarray  # [held, row]
    signal: np.ndarray  # [held]: the channels' weighted mean, in their own units
    predicted: np.ndarray  # [variable]: the mean, before this sample was taken in
    moves: np.ndarray  # [held, shift]: from the mean after this sample, by the model alone
    energy: np.ndarray  # [1], or [0] without the mean's steps
    status: np.ndarray


class Tally(NamedTuple):
    """A regression without terms, for all segments at once. It is idle if `sums` is empty."""

    centre: float  # of the observed channels
    spread: float
    past: np.ndarray  # [sample]: a ring of the scaled signal, as far back as the cells look
    response: np.ndarray  # [deviations' group, parameter + 1, variable]: the state's error
    effect: np.ndarray  # [parameter, held]
    products: np.ndarray  # one sample's; each group's [parameter, parameter + mode], then the cell
    sums: np.ndarray  # [segment, cell, product], of numbers


class Segment(NamedTuple):
    """One segment's share in a regression."""

    terms: np.ndarray  # [sample, held, term], lasting and then local
    signal: np.ndarray  # the observed variable's mean, about its centre and over its spread


class Desk(NamedTuple):
    """A regression's shape, and room for its work on some hundreds of samples.

    The causes are the parameters, which act through the dynamics, and then each held variable's
    terms, which add to what is shown.
    """

    held: np.ndarray
    parameters: int
    causes: int
    first_mode: int  # among the data
    modes: int
    lag: int  # a quarter of a cycle
    pushes: np.ndarray  # [sample, variable, vector of parameters]
    response: np.ndarray  # [vector of causes, variable]: the state's error
    members: np.ndarray  # [cell, ...]: the rows in each
    counts: np.ndarray  # [cell]
