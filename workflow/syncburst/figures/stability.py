"""Ψ(α), with the bubbling window."""

import numpy as np
from matplotlib.colors import CenteredNorm

from syncburst.figures.style import (
    BLACK,
    GREY,
    ORANGE,
    PALETTE,
    Drawing,
    blank,
    legend,
    panel,
    shared_legend,
)
from syncburst.stability.msf import MasterStability
from syncburst.stability.transverse import SIGNIFICANT
from syncburst.stability.window import Plane, Window

MOST_NAMED_ORBITS = 6
PAPERS_DASHES, OTHER_DASHES = {1: ":", 2: "-.", 4: "--"}, (0, (5, 1, 1, 1, 1, 1))  # by period


def draw_stability(msf: MasterStability, window: Window) -> Drawing:
    if window.plane:
        return _in_the_plane(window.plane, window)
    figure = blank(4)
    # The band is often thinner than the line, so the error has a strip of its own too.
    axes, strip = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    alphas = [mode.alpha for mode in window.modes]
    edges = [x for pair in window.stable + window.bubbling for x in pair if np.isfinite(x)]
    # One orbit can stay unstable far beyond all else, and must not squeeze the rest out of sight.
    near = [x for pair in window.stable for x in pair if np.isfinite(x)] + alphas
    edges = [x for x in edges if x < 8 * max(near)]
    right = min(max(1.2 * max(edges + alphas), 2 * min(edges)), msf.alpha[-1])
    few = len(msf.period) <= MOST_NAMED_ORBITS
    for k, (period, curve) in enumerate(zip(msf.period, msf.orbits, strict=True)):
        if few:
            label = f"period {period}" if period else "equilibrium"
            dashes = PAPERS_DASHES.get(period, OTHER_DASHES)
            axes.plot(msf.alpha, curve, linestyle=dashes, color=PALETTE[k], label=label)
        else:
            axes.plot(msf.alpha, curve, color=PALETTE[5], linewidth=0.5, label="orbits" * (k == 0))
    axes.plot(msf.alpha, msf.attractor, color=BLACK, linewidth=1.2, label="attractor")
    band = msf.attractor + SIGNIFICANT * np.array([[-1], [1]]) * msf.samples.error
    axes.fill_between(
        msf.alpha, *band, color=BLACK, alpha=0.3, lw=0, zorder=2, label=f"± {SIGNIFICANT} errors"
    )
    for name, color in ("bubbling", ORANGE), ("neutral", GREY):
        for k, (low, high) in enumerate(pair for pair in getattr(window, name) if pair[0] < right):
            axes.axvspan(
                low, min(high, right), color=color, alpha=0.18, lw=0, label=name * (k == 0)
            )
    exponents = [mode.exponent for mode in window.modes]
    axes.plot(alphas, exponents, "o", mfc="white", mec=BLACK, ms=6, label="network's modes")
    axes.axhline(0, color=GREY, linewidth=0.6)
    shown = msf.alpha <= right
    top = 1.15 * max(
        msf.attractor[shown].max(),
        np.median(msf.orbits[:, shown].max(axis=1, initial=0).tolist() or [0]),
    )
    bottom = max(1.5 * msf.attractor[shown].min(), -3 * top)
    axes.set(xlim=(0, right), ylim=(min(bottom, 1.2 * min(exponents)), top))
    axes.set_ylabel("Transverse exponent Ψ")
    strip.plot(msf.alpha[shown], msf.samples.error[shown], color=BLACK, label="error")
    strip.set(xlabel="Coupling α", ylabel="Error of Ψ", ylim=(0, None))
    legend(axes)
    caption = (
        f"The master stability function, in a band of {SIGNIFICANT} standard errors, with that "
        "error below it. Bursts occur in the bubbling window, where "
        "the attractor is transversely stable (Ψ < 0), and an embedded orbit or a long stretch "
        "of the attractor is not."
    )
    return Drawing("msf", figure, caption)


def _in_the_plane(plane: Plane, window: Window) -> Drawing:
    figure, axes = panel(4)
    imag = np.append(-np.array(plane.alpha_imag[:0:-1]), plane.alpha_imag)
    exponent = np.vstack([plane.exponent[:0:-1], plane.exponent])
    reach = min(abs(exponent).max(), 2 * window.lyapunov)  # Ψ may fall without bound
    grid = plane.alpha, imag, exponent
    levels = np.linspace(-reach, reach, 21)
    shades = axes.contourf(
        *grid, levels, cmap="RdBu_r", norm=CenteredNorm(0, 1.3 * reach), extend="both"
    )
    axes.contour(*grid, [0], colors=BLACK, linewidths=1.2)
    axes.plot([], [], color=BLACK, linewidth=1.2, label="Ψ = 0")
    for kind in dict.fromkeys(mode.kind for mode in window.modes):
        places = np.array([(x.alpha, x.alpha_imag) for x in window.modes if x.kind == kind])
        color = {"stable": "white", "bubbling": ORANGE}.get(kind, GREY)
        axes.plot(*places.T, "o", mfc=color, mec=BLACK, ms=7, label=f"{kind} modes")
    axes.set(xlabel="Re α", ylabel="Im α", aspect="equal")
    figure.colorbar(shades, label="Transverse exponent Ψ", shrink=0.8, format="%.2g")
    shared_legend(axes)
    caption = (
        "The master stability function in the complex plane, with the network's modes. Synchrony "
        "is stable if all of them lie in the blue region, where Ψ < 0. A mode bubbles if an "
        "embedded orbit or a long stretch of the attractor is unstable there."
    )
    return Drawing("msf", figure, caption)
