"""Generalized least squares behind a Kalman filter, which both `filter` and `learned` rest on.

Each method supplies a linear rule for a mode's deviation d, and a filter that follows it:

    d′ = M d + b x + ε,    y = C d + h c + η.

The *forcings* x act through the dynamics. The *terms* h are the shapes of the channels' errors, and
only add to what is shown. Forcings and terms together are the *causes*. The rest is shared:

    whitening    what each cause does to the filter's innovations
    sums         their products, for each part of the record
    fit          the solution, with priors, and its jackknife
    reading      the pass over the record
"""
