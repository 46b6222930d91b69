"""Each lane of a vector gets the numbers that it would get alone."""

import numpy as np

import draws
from syncburst.compiled.compiler import as_vectors, load_kernel
from syncburst.model.operations import FUNCTIONS, OPERATORS
from syncburst.model.system import build_system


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
    alone, together = np.empty_like(x), np.empty_like(x)
    given = np.array([0.7]), np.array([0.3])
    vary(x, alpha, *given, alone)
    vary(as_vectors(x, 4), as_vectors(alpha, 4), *given, as_vectors(together, 4))
    assert np.isfinite(alone).all()
    np.testing.assert_array_equal(together, alone)
