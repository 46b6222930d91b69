"""The systems of J. C. Sprott, Chaos and Time-Series Analysis (2003), Appendix A.

Equations, starts and largest exponents are as listed in the Python catalogue of that appendix by
the Quantitative Analysis Research Core, University of Nebraska at Omaha, with its corrected sign in
the Burke–Shaw flow. Two of the 62 are left out: one needs erf, and one has no finite exponent.
"""

# Name: the rules of x, y, z and w; the start; the exponent; and the periods of the angles.
MAPS = {
    "logistic": ("4*x*(1 - x)", [0.1], 0.693147),
    "sine": ("sin(pi*x)", [0.1], 0.689067),
    "tent": ("2*min(x, 1 - x)", ["1/sqrt(2)"], 0.693147),
    "congruential": ("mod(7141*x + 54773, 259200)", [0], 8.873608),
    "cubic": ("3*x*(1 - x^2)", [0.1], 1.098612),
    "ricker": ("20*x*exp(-x)", [0.1], 0.384846),
    "gauss": ("mod(1/x, 1)", [0.1], 2.373445),
    "cusp": ("1 - 2*sqrt(abs(x))", [0.5], 0.5),
    "pinchers": ("abs(tanh(2*(x - 0.5)))", [0], 0.467944),
    "sine-circle": ("x + 0.5 - 2/(2*pi)*sin(2*pi*x)", [0.1], 0.353863, {"x": 1}),
    "henon": ("1 - 1.4*x^2 + 0.3*y; x", [0, 0.9], 0.41922),
    "lozi": ("1 - 1.7*abs(x) + 0.5*y; x", [-0.1, 0.1], 0.47023),
    "delayed logistic": ("2.27*x*(1 - y); x", [0.001, 0.001], 0.18312),
    "tinkerbell": ("x^2 - y^2 + 0.9*x - 0.6*y; 2*x*y + 2*x + 0.5*y", [0, 0.5], 0.18997),
    "burgers": ("0.75*x - y^2; 1.75*y + x*y", [-0.1, 0.1], 0.12076),
    "holmes": ("y; -0.2*x + 2.77*y - y^3", [1.6, 0], 0.59458),
    "kaplan-yorke": ("2*x; 0.2*y + cos(4*pi*x)", ["1/sqrt(2)", -0.4], 0.693147, {"x": 1}),
    "dissipative standard": (
        "x + mod(0.1*y + 8.8*sin(x), 2*pi); 0.1*y + 8.8*sin(x)",
        [0.1, 0.1],
        1.46995,
        {"x": "2*pi", "y": "2*pi"},
    ),
    "ikeda": (
        "1 + 0.9*(x*cos(0.4 - 6/(1 + x^2 + y^2)) - y*sin(0.4 - 6/(1 + x^2 + y^2)));"
        "0.9*(x*sin(0.4 - 6/(1 + x^2 + y^2)) + y*cos(0.4 - 6/(1 + x^2 + y^2)))",
        [0, 0],
        0.50760,
    ),
    "sinai": ("x + y + 0.1*cos(2*pi*y); x + 2*y", [0.5, 0.5], 0.95946, {"x": 1, "y": 1}),
    "predator-prey": ("x*exp(3*(1 - x) - 5*y); x*(1 - exp(-5*y))", [0.5, 0.5], 0.19664),
}
FLOWS = {
    "damped pendulum": ("y; -sin(x) - 0.05*y + 0.6*sin(0.7*t)", [0, 0], 0.1414, {"x": "2*pi"}),
    "van der pol": ("y; -x + 3*(1 - x^2)*y + 5*sin(1.788*t)", [-1.9, 0], 0.1933),
    "shaw-van der pol": ("y + sin(2*t); -x + (1 - x^2)*y", [1.3, 0], 0.1180),
    "brusselator": ("x^2*y - 2.2*x + 0.4 + 0.05*sin(0.8*t); -x^2*y + 1.2*x", [0.3, 2], 0.0140),
    "ueda": ("y; -x^3 - 0.05*y + 7.5*sin(t)", [2.5, 0], 0.1034),
    "duffing": ("y; x - x^3 - 0.25*y + 0.4*sin(t)", [0.2, 0], 0.1572),
    "duffing-van der pol": ("y; 0.2*(1 - 8*x^2)*y - x^3 + 0.35*sin(1.02*t)", [0.2, -0.2], 0.0963),
    "rayleigh-duffing": ("y; 0.2*(1 - 4*y^2)*y - x^3 + 0.3*sin(1.1*t)", [0.3, 0], 0.0912),
    "lorenz": ("10*(y - x); 28*x - x*z - y; x*y - 8/3*z", [0, -0.01, 9], 0.9056),
    "rossler": ("-y - z; x + 0.2*y; 0.2 + z*(x - 5.7)", [-9, 0, 0], 0.0714),
    "diffusionless lorenz": ("-y - x; -x*z; x*y + 1", [1, -1, 0.01], 0.2101),
    "complex butterfly": ("0.55*(y - x); -z*sign(x); abs(x) - 1", [0.2, 0, 0], 0.1690),
    "chen": ("35*(y - x); -7*x - x*z + 28*y; x*y - 3*z", [-10, 0, 37], 2.0272),
    "hadley": ("2 - y^2 - z^2 - x/4; x*y - 4*x*z - y + 1; 4*x*y + x*z - z", [0, 0, 1.3], 0.1665),
    "act": ("1.8*(x - y); -7.2*y + x*z + 0.02*x^3; -2.7*z + x*y - 0.07*z^2", [0.5, 0, 0], 0.1634),
    "rabinovich-fabrikant": (
        "y*(z - 1 + x^2) + 0.87*x; x*(3*z + 1 - x^2) + 0.87*y; -2*z*(1.1 + x*y)",
        [-1, 0, 0.5],
        0.1981,
    ),
    "rigid body": ("-0.4*x + y + 10*y*z; -x - 0.4*y + 5*x*z; 0.175*z - 5*x*y", [0.6, 0, 0], 0.1421),
    "chua": (
        "9*(y - x + 5/7*x + 3/14*(abs(x + 1) - abs(x - 1))); x - y + z; -100/7*y",
        [0, 0, 0.6],
        0.3271,
    ),
    "moore-spiegel": ("y; z; -z - (6 - 20 + 20*x^2)*y - 6*x", [0.1, 0, 0], 0.1119),
    "thomas": ("sin(y) - 0.18*x; sin(z) - 0.18*y; sin(x) - 0.18*z", [0.1, 0, 0], 0.0349),
    "halvorsen": (
        "-1.27*x - 4*y - 4*z - y^2; -1.27*y - 4*z - 4*x - z^2; -1.27*z - 4*x - 4*y - x^2",
        [-5, 0, 0],
        0.7899,
    ),
    "burke-shaw": ("-10*(x + y); -10*x*z - y; 10*x*y + 13", [0.6, 0, 0], 2.2499),
    "rucklidge": ("-2*x + 6.7*y - y*z; x; y^2 - z", [1, 0, 4.5], 0.0643),
    "windmi": ("y; z; -0.7*z - y + 2.5 - exp(x)", [0, 0.8, 0], 0.0755),
    "simplest quadratic": ("y; z; -2.017*z + y^2 - x", [-0.9, 0, 0.5], 0.0551),
    "simplest cubic": ("y; z; -2.028*z + x*y^2 - x", [0, 0.96, 0], 0.0837),
    "simplest piecewise": ("y; z; -0.6*z - y + abs(x) - 1", [0, -0.7, 0], 0.0362),
    "double scroll": ("y; z; -0.8*(z + y + x - sign(x))", [0.01, 0.01, 0], 0.0497),
}
# These have no attractor, and their trajectories stick to islands of regular motion.
CONSERVATIVE_MAPS = {
    "chirikov": ("x + y + sin(x); y + sin(x)", [0, 6], 0.10497, {"x": "2*pi", "y": "2*pi"}),
    "henon area-preserving": (
        "0.24*x - (y - x^2)*sqrt(1 - 0.24^2); x*sqrt(1 - 0.24^2) + 0.24*(y - x^2)",
        [0.6, 0.13],
        0.00643,
    ),
    "cat": ("x + y; x + 2*y", [0, "1/sqrt(2)"], 0.962424, {"x": 1, "y": 1}),
    "gingerbreadman": ("1 + abs(x) - y; x", [0.5, 3.7], 0.07339),
    "web": ("-y - sin(x); x", [0, 3], 0.04847),
    "lorenz 3d": ("x*y - z; x; y", [0.5, 0.5, -1], 0.07456),
}
CONSERVATIVE_FLOWS = {
    "pendulum": ("y; -sin(x) + sin(0.5*t)", [0, 0], 0.1633, {"x": "2*pi"}),
    "simplest driven": ("y; -x^3 + sin(1.88*t)", [0, 0], 0.0971),
    "nose-hoover": ("y; -x + y*z; 1 - y^2", [0, 5, 0], 0.0138),
    "labyrinth": ("sin(y); sin(z); sin(x)", [0.1, 0, 0], 0.1402, dict.fromkeys("xyz", "2*pi")),
    "henon-heiles": ("z; w; -x - 2*x*y; -y - x^2 + y^2", [0.499, 0, 0, 0.03160676], 0.0450),
}


def _typed(kind, table):
    for name, (rules, start, exponent, *wrap) in table.items():
        definition = {
            "parameters": {"unused": 1},
            kind: dict(zip("xyzw", rules.split(";"), strict=False)),
            "coupling": {"x": "x"},
            "start": dict(zip("xyzw", start, strict=False)),
            "wrap": wrap[0] if wrap else {},
        }
        yield name, (definition, exponent)


DISSIPATIVE = dict([*_typed("map", MAPS), *_typed("flow", FLOWS)])
CONSERVATIVE = dict([*_typed("map", CONSERVATIVE_MAPS), *_typed("flow", CONSERVATIVE_FLOWS)])
