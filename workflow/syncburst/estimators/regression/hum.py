"""Spectral lines, such as the mains', in what a method leaves unexplained."""

from collections.abc import Sequence

import numpy as np

MOST_LINES = 3
PADDING = 8  # places a line well enough for its phase to hold through a segment
HARMONICS, NEAR = 8, 0.02  # those of the signal that are left out, and within what share
BAND = 64  # frequencies whose median is the floor around a line


def find_hum(residuals: Sequence[np.ndarray], cycle: float | None) -> tuple[float, ...]:
    """Frequencies in cycles for each sample, from segments' residuals [sample, channel].

    These must be close to white apart from the lines, and zero where unknown. A flow's `cycle` is
    in samples: a rough model leaves lines at its harmonics, which are no hum.
    """
    length = max(map(len, residuals))
    if length < 4 * BAND:
        return ()
    size = 1 << (length - 1).bit_length()
    power = sum((abs(np.fft.rfft(each, size, axis=0)) ** 2).sum(axis=1) for each in residuals)
    assert isinstance(power, np.ndarray)
    floor = np.median(power[1:].reshape(-1, BAND), axis=1).repeat(BAND)
    excess = np.append(0, power[1:] / np.maximum(floor, 1e-300) - 1)
    excess[:3] = 0  # as slow as this is drift
    for harmonic in size / cycle * np.arange(1, HARMONICS + 1) if cycle else ():
        excess[abs(np.arange(len(excess)) - harmonic) < NEAR * harmonic + 2] = 0
    # Far above what noise reaches in thousands of frequencies, with one channel dominating.
    least = 6 / np.sqrt(len(residuals)) + 12 / len(residuals)
    lines: list[float] = []
    while len(lines) < MOST_LINES and excess[peak := int(excess.argmax())] > least:
        near = (peak + np.linspace(-1, 1, 2 * PADDING + 1)) / size
        waves = np.exp(-2j * np.pi * near[:, None] * np.arange(length))
        fine = sum((abs(waves[:, : len(each)] @ each) ** 2).sum(axis=1) for each in residuals)
        lines.append(float(near[np.argmax(fine)]))
        # A strong line's skirt falls as the square of the distance.
        distance = abs(np.arange(len(excess)) - peak) * length / size
        excess -= 2 * excess[peak] / np.maximum(distance - 2, 1) ** 2
    return tuple(lines)
