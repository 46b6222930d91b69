"""The numbers that shape a result of `filter`. docs/estimators.md says where each one acts."""

import math
from typing import NamedTuple


class Gates(NamedTuple):
    """Which samples the Kalman filter takes in. A surprise is the mean of e²/S, and usually 1/2."""

    linear: float = 0.25  # of the signal's spread: beyond this the Jacobian does not reach
    blurred: float = 0.01  # likewise: from this noise of the mean on, the curvature counts
    unusual: float = 3.0  # a greater surprise counts for less
    outlier: float = 25.0  # a greater one in the deviations is no sample of this model
    jump: float = 100.0  # likewise in the mean, where a rough model is far off now and then
    astray: float = 50.0  # spreads from the attractor's centre, at which a hidden variable is lost
    unseen: float = 0.3  # of its spread: a variable known no better than this is not seen
    # After a fresh start the mean's noise is inflated, so that the filter leaves a false lock.
    inflation: float = 0.01  # of a variable's variance in a cycle
    decay: float = 3.0  # foldings of that in a cycle; slow enough for the state to keep up
    locked: float = math.exp(-12)  # the share of it at which samples count again


class Settings(NamedTuple):
    # A segment's length. Shorter ones lose more to locking on, and longer ones follow drift less.
    shortest_cycles: int = 80
    usual_cycles: int = 200
    usual_samples: int = 4096
    training_samples: int = 2**17  # on which all but the mismatch is fitted
    fewest_samples: int = 500  # that must be usable, for any answer
    parts: int = 32  # of the record, for the jackknife

    # Priors: how far a lab's numbers are taken to be off, as standard deviations.
    parameter_prior: float = 0.05  # of a nominal value
    time_scale_prior: float = 0.02
    strength_prior: float = 0.1
    gain_prior: float = 0.02  # common to all channels
    offset_prior: float = 0.1  # likewise, of the signal's spread
    matched_prior: float = 0.3  # on either, if it comes from matching the attractor's size
    mismatch_prior: float = 0.03  # of a parameter, for a combination that the record cannot show

    # The same for a part with a tolerance, over that: the units' mean, and each about the mean.
    shared_tolerance: float = 0.6
    own_tolerance: float = 0.7

    # Training.
    good_start: float = 0.03  # a misfit so small that no other scale of the channels is tried
    rough: float = 0.06  # and from this one on, a low-pass filter in all channels is tried
    largest_guess: float = 0.15  # of a parameter: the most mismatch about which to linearize
    most_fitted_nodes: int = 16  # of a network whose links are fitted
    most_joint_nodes: int = 32  # of one whose modes mix
    refuted: float = 2.5  # standard errors, within which the config's strength is kept
    noiseless: float = 0.15  # measurement noise over dynamical, as variances in one step
    costly: float = 100.0  # the inflation of a variance at which perfect channels are considered
    real_channels: float = 1e-3  # no real ones agree better than this in gain and offset
    # A combination is seen if its own effect is this many times what errors of the mean could be.
    observable: float = 4.0
    leaks: float = 3.4  # times the noise's part of that, over its share: what a clearer one adds
    most_distorted: float = 0.02  # and times all mismatches but the largest, up to this share
    genuine: float = 0.25  # and if an exact orbit has this share of the record's information on it
    plain_share: float = 0.003  # or this share of its whole effect, which no error of a path makes

    # Errors, beyond the jackknife's.
    chance: float = 1.5  # the cells' scatter over the parts', up to which it is only noise
    taken_up: float = 0.5  # of the lack of fit: what may lie in any one unknown
    cross_terms: float = 0.2  # times the second largest mismatch: the error of every effect
    strength_bias: float = 5.0  # a noisy mean biases the strength by this, times its `floor`
    coarse_bias: float = 0.045  # and noise within a step by this, times (α × the interval)²
    weak_bias: float = 300.0  # and any error of the noise model by this, times its variance
    size_error: float = 12.0  # times the misfit; 3 to 15 was seen for diodes and AC coupling
    most_size_error: float = 0.1
    crosstalk: float = 2e-3  # of the mismatch: the least error through real channels
    exactness: float = 2e-4  # and through perfect ones, for the integrator and the linearization
    another_differs: float = 1e-3  # the level of the test of parameters that are not named

    # Checks.
    misfit: float = 0.2  # of a variable's spread in a cycle; rough models of circuits stay below
    outliers: float = 0.02  # of the samples
    locking: float = 0.3  # of the samples, spent on finding hidden variables that were lost
    far: float = 0.25  # from the config's value: more than any part's tolerance
    imitated: float = 25.0  # the inflation of a variance by the channels' terms
    wide: float = 10.0  # degrees, from which that is worth a warning
    wrong_links: float = 0.1  # of a mode's α: an error of the coupling, beyond the links' tolerance
    wrong_strength: float = 1.4  # a factor; no simple network's slowest mode is nearer all to all
    exceeded: float = 4.0  # standard errors, by which a mismatch refutes its tolerance


GATES, SETTINGS = Gates(), Settings()
