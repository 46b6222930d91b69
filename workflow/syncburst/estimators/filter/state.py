"""The arrays that the filter's kernels share.

Row 0 of a state is the nodes' mean, and the others are the modes of their deviations. The rows of a
*group* obey one linear equation: group 0 is the mean, and each other is an eigenspace. Where all
deviations form one group, the nodes' own deviations serve as its modes.
"""

from typing import NamedTuple

import numpy as np

from syncburst.estimators.regression.whitening import Echo

# What became of a sample. From BREAK on, the deviations start afresh. One is WAITING until a delay
# has passed since the last break.
USED, LOCKING, UNSEEN, BREAK, JUMP, APART, OUTLIER, WAITING = range(STATUSES := 8)
MEAN, DEVIATION = range(2)  # each has noise levels of its own


class Layout(NamedTuple):
    basis: np.ndarray  # [node, mode]; empty if the nodes are the modes
    first: np.ndarray  # each group's first row, and the end
    alpha: np.ndarray  # [group], for a unit strength
    recorded: np.ndarray  # the variables that the channels show
    period: np.ndarray  # [recorded]
    deviates: np.ndarray  # [variable]: 1, or 0 for a drive's clock, which all nodes share
    changes: np.ndarray  # the Jacobian's columns: the variables, then the parameters
    observed: int  # among the recorded
    limit: float  # the deviation, over the signal's spread, beyond which nothing is used
    quiet: float  # its usual size
    cycle: float  # in samples
    has_hidden: bool


class NoiseLevels(NamedTuple):
    """Variances [MEAN or DEVIATION, variable]; the first two are for a unit of time."""

    dynamical: np.ndarray  # σ²
    roughness: np.ndarray  # the error of linearization, for a unit of `ENERGY`
    measured: np.ndarray  # [..., recorded]: R
    slack: np.ndarray  # [..., recorded]: what the gates allow for errors that are fitted later


class Guess(NamedTuple):
    """The point about which the filter is linearized."""

    shared: np.ndarray  # [parameter]: the system's, and last the coupling output
    own: np.ndarray  # [node, parameter]: δμ₀
    strength: float
    time_scale: float  # the model's time, over what the recording says
    factor: np.ndarray  # [recorded]: a variable is factor × what the channels show + shift
    shift: np.ndarray
    weights: np.ndarray  # [node, recorded], in the mean
    centre: np.ndarray  # [variable]
    spread: np.ndarray
    noise: NoiseLevels
    substeps: int


class Task(NamedTuple):
    """What one run computes beyond the innovations."""

    parameters: np.ndarray  # [node, parameter]: shared and own together
    mean_columns: int  # of the Jacobian
    deviation_columns: int
    aliased: np.ndarray  # [sample, recorded]: more measurement variance; or empty
    shifts: np.ndarray  # in samples, at which the model is asked for the signal
    echo: Echo


# The rows of `Work.now`.
INFLATION = 0  # extra noise while the hidden variables lock on, over their variance
SIZE = 1  # of the last measured deviation, as `limit`
ENERGY = 2  # the mean square of the deviations, over their variables' variance
STATUS, WEIGHT, INTERVAL, COUPLING, TIME = range(3, 8)


class Work(NamedTuple):
    """The filter at one sample. Each value is a vector, with a lane for each segment."""

    state: np.ndarray  # [row, variable]: the mean, and d̂; each with its inputs
    earlier: np.ndarray  # [sample, row, variable]: a ring of that, for the echo
    covariance: np.ndarray  # [group, variable, variable]: P
    step: np.ndarray  # [group, variable, column]: M, b, and last the effect of the time scale
    gain: np.ndarray  # [group, recorded, variable]: K
    weight: np.ndarray  # [group, recorded]: 1/√S, or zero
    innovation: np.ndarray  # [recorded, row]: e
    seen: np.ndarray  # [row, recorded]: y
    known: np.ndarray  # [recorded]: 1, or 0 for a missing sample
    aliased: np.ndarray  # [recorded]: this sample's, in the model's units
    signal: np.ndarray  # [recorded]: the channels' weighted mean, in their own units
    reweighting: np.ndarray  # [recorded]: the weighted mean's innovation, less the plain one's
    shown: np.ndarray  # [node, recorded]: measured deviations
    deviation: np.ndarray  # [node, variable]: estimated ones
    nodes: np.ndarray  # [node, variable]
    other_side: np.ndarray  # likewise, with their errors the other way
    predicted: np.ndarray  # [variable]: the mean, before this sample was taken in
    moves: np.ndarray  # [recorded, shift]: from the mean after this sample, by the model alone
    now: np.ndarray  # [INFLATION to TIME]
    product: np.ndarray  # [variable, variable]; this and the next two are scratch
    network: np.ndarray  # [5, node, variable]
    tangent: np.ndarray  # [4, 2, variable]


class Logbook(NamedTuple):
    """Which values of the `Work` are kept at each sample, as fields [segment, sample, value]."""

    work: np.ndarray  # all of it, as one array
    places: np.ndarray  # in that, of the fields' values end to end
    edges: np.ndarray  # where in `places` each field begins, and the end
    recent: np.ndarray  # room for some samples of them, which stays in the cache
    kept: np.ndarray  # the fields end to end, as numbers
    segments: int
