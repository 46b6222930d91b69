"""Segments that are followed as one vector get the numbers that each would get alone."""

import numpy as np
import pytest

import draws
import plain
import plain_filter
from syncburst.compiled.arguments import vector
from syncburst.compiled.compiler import load_kernel
from syncburst.estimators.filter.follower import Follower
from syncburst.estimators.filter.passes import Setting, regress_deviations, segments_of, sums_of
from syncburst.estimators.filter.start import first_guess
from syncburst.estimators.filter.state import APART, BREAK, USED, Noise
from syncburst.model.network import named_network
from syncburst.model.operations import FUNCTIONS, OPERATORS
from syncburst.model.system import build_system
from syncburst.recordings.channels import Channels
from syncburst.recordings.recording import Block
from syncburst.recordings.segments import Batch


def test_every_operation_rounds_in_a_vector_as_it_does_alone():
    # A parameter stays a plain number, so each operation meets those too.
    operands = ("x", "y", "a"), ("a", "x", "y"), ("y", "a", "x")
    terms = ["-x", "x^3", "sin(2*pi*x)", "cos(pi*y)"]
    for names in operands:
        terms += [f"{f}({', '.join(names[: len(op.partials)])})" for f, op in FUNCTIONS.items()]
        terms += [f"({names[0]} {sign} {names[1]})" for sign in OPERATORS if sign != "negative"]
    parts = [" + ".join(terms[k::6]) for k in range(6)]
    rule = dict(zip("xypqrs", parts, strict=True)) | {"z": "a"}
    start = dict.fromkeys(rule, 0.5)
    system = build_system(
        {"parameters": {"a": 0.3}, "map": rule, "coupling": {"x": "x"}, "start": start}
    )
    vary = load_kernel(system, "sample_kernel", "step_and_vary")
    x, alpha = draws.rng(0).uniform(0.05, 0.95, (2, 7, 64)), np.linspace(0, 1, 64)
    alone, together, lanes = np.empty_like(x), np.empty_like(x), vector(4)
    given = np.array([0.7]), np.array([0.3])
    vary(x, alpha, *given, alone)
    vary(x.view(lanes), alpha.view(lanes), *given, together.view(lanes))
    assert np.isfinite(alone).all()
    np.testing.assert_array_equal(together, alone)


def followed(variables, network):
    """Three stretches of Hénon maps: one whole, one with a gap and a jump apart, and one short."""
    q, r, rows = 1e-15, 1e-14, 600
    record = plain_filter.record(plain.TRUTH / 100, 0.5, q, r, 3 * rows)[..., : len(variables)]
    values = np.moveaxis(record.reshape(3, rows, 5, -1), 0, -1).copy()
    values[200, ..., 1], values[500:, ..., 2] = np.nan, np.nan
    values[400:403, 0, :, 1] += 2
    system, links = build_system("henon"), named_network(network, 5)
    follower = Follower(system, links, tuple(variables), observed=0, limit=1, quiet=1e-6, cycle=9)
    each, held, ones = np.array([[1 / 5], [1]]), np.ones(len(variables)), np.ones((rows, 3))
    noise = Noise(q * each * [1, 1], 0 * each * [1, 1], r * each * held, 1e-4 * each * held)
    guess = first_guess(follower, 0.1, 1.0, centre=np.zeros(2), spread=np.array([0.7, 0.2]))
    channels = Channels.perfect(5, 0.2 * held, 0.7 * held)
    setting = Setting(
        follower=follower, guess=guess._replace(noise=noise), channels=channels, terms=None
    )
    block = Block(values, np.cumsum(ones, axis=0) > 1, ones, ones)
    return setting, Batch(block, np.arange(3) * rows, np.array([rows, rows, 500]))


def test_a_segment_feels_nothing_of_those_beside_it():
    setting, batch = followed("x", "all_to_all")
    together = setting.follower.run(batch.block, None, setting.guess, of_mean=True)
    assert {USED, BREAK, APART} <= set(together.status[1])
    for k in range(3):
        block = Block(*(part[..., k : k + 1] for part in batch.block))
        alone = setting.follower.run(block, None, setting.guess, of_mean=True)
        for one, all_three in zip(alone, together, strict=True):
            np.testing.assert_array_equal(one[0], all_three[k])


@pytest.mark.parametrize(("variables", "network"), [("x", "all_to_all"), ("xy", "ring")])
def test_the_tally_is_the_regression_without_terms(variables, network):
    setting, batch = followed(variables, network)
    follower, parts = setting.follower, np.array([[3], [0], [3]])
    trace = follower.run(batch.block, None, setting.guess)
    expected = regress_deviations(setting, trace, segments_of(setting, batch, trace), parts)[0]
    found, short = sums_of(setting, batch, parts, np.zeros((follower.layout.first[-1], 2, 3)))
    assert not short.step.size and len(found) == (2 if network == "ring" else 1)
    for tallied, regressed in zip(found, expected, strict=True):
        assert np.count_nonzero(regressed.cells[:, 0, 0]) > 4
        for name in "parts", "cells", "whole":
            np.testing.assert_allclose(getattr(tallied, name), getattr(regressed, name), rtol=1e-9)
