"""Calls the kernels of `filter` on next to no data, so that two cores compile them at once."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

import numpy as np

from syncburst.bursts.scanning import Scan
from syncburst.compiled.compiler import compiling_aside, is_compiled
from syncburst.compiled.tangent import evolve, linearize
from syncburst.estimators.filter.network_filter import NetworkFilter
from syncburst.estimators.filter.smoothing import smooth
from syncburst.estimators.filter.start import first_guess
from syncburst.estimators.regression.terms import Terms
from syncburst.estimators.regression.whitening import Filtered, whiten
from syncburst.io.threads import threads
from syncburst.model.network import named_network
from syncburst.model.system import System
from syncburst.recordings.recording import Block, Recording
from syncburst.recordings.survey import survey_of

SAMPLES = 256


def compile_filter(system: System) -> None:
    """Its main kernel takes as long as all the others."""
    if _is_worth_it(kalman := _filter_of(system)):
        with compiling_aside(partial(_rehearse_the_others, kalman.system)):
            _rehearse_main_kernel(system)


@contextmanager
def compiling_filter(system: System) -> Iterator[None]:
    """For a caller that has other work first."""
    rehearsal = partial(_rehearse_main_kernel, system)
    with compiling_aside(rehearsal) if _is_worth_it(_filter_of(system)) else nullcontext():
        yield


def _is_worth_it(kalman: NetworkFilter) -> bool:
    return threads() > 1 and not is_compiled(kalman.kernel)


def _filter_of(system: System) -> NetworkFilter:
    pair, shown = named_network("all_to_all", 2), system.state_variables[:1]
    return NetworkFilter(system, pair, shown, observed=0, limit=1, quiet=1, cycle=1)


def _block(interval: float = 1.0) -> Block:
    ones = np.ones((SAMPLES, 1))
    values = np.random.default_rng(0).random((SAMPLES, 1, 1, 1)) + 1e-3 * np.eye(2, 1)[..., None]
    return Block(values, ones > 0, interval * ones, ones)


def _rehearse_main_kernel(system: System) -> None:
    kalman, interval = _filter_of(system), system.memory / 8 or 1.0
    guess = first_guess(
        kalman, 1, interval, centre=np.zeros(kalman.dim), spread=np.ones(kalman.dim)
    )
    with np.errstate(all="ignore"):
        kalman.run(_block(interval), None, guess)


def _rehearse_the_others(system: System) -> None:
    start, interval = np.array([system.start]), system.memory / 8 or 1.0
    linearize(system, start, 0, interval)
    evolve(system, start, 1, interval)
    recording = Recording(
        names=("1", "2"),
        variables=("",),
        wrap=(0.0,),
        observed=0,
        replicas=1,
        length=SAMPLES,
        read=lambda start, stop: Block(*(part[start:stop] for part in _block())),
    )
    Scan(recording, None, False).to_end()
    terms = Terms(recording, survey_of(recording)).of(np.zeros((1, SAMPLES, 1)))
    ones = np.ones((1, SAMPLES, 1, 1))
    filtered = Filtered(ones, ones, ones[..., 0], ones, np.zeros(1, int))
    whiten(filtered, terms).products(np.array([[0, 0, 1]]), np.zeros((1, SAMPLES), np.uint8), 2)
    smooth(filtered, ones)
