"""A method of one's own: the leading eigenvector of the bursts' patterns."""

import numpy as np


def estimate(data):
    patterns = data.patterns.values  # [burst, node]
    return np.linalg.eigh(patterns.T @ patterns).eigenvectors[:, -1]
