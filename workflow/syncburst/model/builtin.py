"""The built-in systems, written as a user would write them."""

import math
from typing import Any, Literal

LINK_TOLERANCE = 0.1  # the most by which a link is off its weight, unless the lab says otherwise
DIRECTED_NETWORKS = ("one_way", "chain", "directed_ring")
Direction = Literal[True, False, "row_drives_column", "column_drives_row"] | None
UNKNOWN_NETWORK = "unknown"  # of a recording, whose wiring is to be found
NAMED_NETWORKS = ("all_to_all", "ring", "star", "path", *DIRECTED_NETWORKS)
# What each needs, by networkx's names.
RANDOM_NETWORKS = {"watts_strogatz": ("k", "p"), "barabasi_albert": ("m",), "erdos_renyi": ("p",)}

_IKEDA_PHASE = "(phi - p/(1 + x^2 + y^2))"
_IKEDA = {
    "x": f"a + b*(x*cos{_IKEDA_PHASE} - y*sin{_IKEDA_PHASE})",
    "y": f"b*(x*sin{_IKEDA_PHASE} + y*cos{_IKEDA_PHASE})",
}

BUILTIN: dict[str, dict[str, Any]] = {
    "circle": {
        "parameters": {"omega": (math.sqrt(5) - 1) / 2, "kappa": 1 / math.sqrt(3)},
        "map": {"theta": "theta + omega + kappa*sin(2*pi*theta)"},
        # With the paper's printed sign, +theta, the network never synchronizes.
        "coupling": {"theta": "-theta"},
        "response": "sin(2*pi*u)",
        "start": {"theta": 0.3},
        "wrap": {"theta": 1.0},
    },
    "logistic": {
        "parameters": {"r": 3.9},
        "map": {"x": "r*x*(1 - x)"},
        "coupling": {"x": "r*x*(1 - x)"},
        "start": {"x": 0.3},
    },
    "henon": {
        "parameters": {"a": 1.4, "b": 0.3},
        "map": {"x": "1 - a*x^2 + y", "y": "b*x"},
        "coupling": {"x": "1 - a*x^2 + y"},
        "start": {"x": 0.1, "y": 0.1},
    },
    "ikeda": {
        "parameters": {"a": 1.0, "b": 0.9, "phi": 0.4, "p": 6.0},
        "map": _IKEDA,
        "coupling": _IKEDA,
        "start": {"x": 0.1, "y": 0.1},
    },
    "rossler": {
        "parameters": {"a": 0.2, "b": 0.2, "c": 7.0},
        "flow": {"x": "-y - z", "y": "x + a*y", "z": "b + z*(x - c)"},
        "coupling": {"x": "x"},
        "start": {"x": 1.0, "y": 1.0, "z": 0.1},
    },
    "lorenz": {
        "parameters": {"sigma": 10.0, "rho": 28.0, "beta": 8 / 3},
        "flow": {"x": "sigma*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - beta*z"},
        "coupling": {"x": "x"},
        "start": {"x": 1.0, "y": 1.0, "z": 20.0},
    },
    "chua": {
        "parameters": {"alpha": 10.0, "beta": 14.87, "m0": -1.27, "m1": -0.68},
        "define": {"diode": "m1*x + (m0 - m1)*(abs(x + 1) - abs(x - 1))/2"},
        "flow": {"x": "alpha*(y - x - diode)", "y": "x - y + z", "z": "-beta*y"},
        "coupling": {"x": "x"},
        "start": {"x": 0.7, "y": 0.0, "z": 0.0},
    },
    "colpitts": {
        "parameters": {"q": 1.4158, "gain": 3.1623},
        "define": {"k": "2*gain/q"},
        "flow": {"x": "k*(z + 1 - exp(-y))", "y": "k*z", "z": "-(x + y)/(2*k) - z/q"},
        "coupling": {"x": "x"},
        "start": {"x": 0.1, "y": 0.1, "z": 0.1},
    },
    "duffing": {
        "parameters": {"alpha": -1.0, "beta": 1.0, "delta": 0.2, "gamma": 0.3, "omega": 1.0},
        "flow": {"x": "v", "v": "gamma*cos(omega*t) - delta*v - alpha*x - beta*x^3"},
        "coupling": {"x": "x", "v": "v"},
        "start": {"x": 0.1, "v": 0.25},
        "observe": "x",
    },
    "hindmarsh_rose": {
        "parameters": {"b": 3.0, "d": 5.0, "current": 3.2, "r": 0.006, "s": 4.0, "rest": -1.6},
        "flow": {
            "x": "y - x^3 + b*x^2 - z + current",
            "y": "1 - d*x^2 - y",
            "z": "r*(s*(x - rest) - z)",
        },
        "coupling": {"x": "x"},
        "start": {"x": -1.0, "y": -4.0, "z": 3.0},
    },
    "mackey_glass": {
        "parameters": {"beta": 0.2, "gamma": 0.1, "n": 10.0, "T": 17.0},
        "define": {"fed": "beta*x(t - T)/(1 + abs(x(t - T))^n)"},
        "flow": {"x": "fed - gamma*x"},
        "coupling": {"x": "fed"},
        "start": {"x": 0.9},
    },
    # A modulator's light, fed back through a band-pass filter.
    "optoelectronic": {
        "parameters": {"beta": 4.0, "phi": math.pi / 4, "T": 20.0, "tau": 1.0, "eps": 0.01},
        "define": {"light": "beta*cos(x(t - T) + phi)^2"},
        "flow": {"x": "(light - x - eps*y)/tau", "y": "x"},
        "coupling": {"x": "light/tau"},
        "start": {"x": 0.1, "y": 200.0},
    },
}

# The parameter that differs between the nodes when the config names none.
USUAL_MISMATCH = {
    "circle": "kappa",
    "rossler": "c",
    "lorenz": "rho",
    "chua": "beta",
    "colpitts": "gain",
    "duffing": "delta",
    "hindmarsh_rose": "current",
    "mackey_glass": "beta",
    "optoelectronic": "beta",
}
PAPER_MISMATCH = (4e-6, -1e-6, 2e-6, -6e-6, -2e-6)
