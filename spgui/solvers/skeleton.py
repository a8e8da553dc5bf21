"""Finding what is smooth in a few parameters at some of many points, and combining those for the rest."""

import numpy as np

from spgui.model.arrays import Integers, Reals


def skeleton(features: Reals, accuracy: float) -> tuple[Integers, Reals]:
    """R of the rows of `features` (P, F), and the weights (P, R) with which they give every entry to `accuracy`.

    Any function that is a sum of the features with moderate coefficients has the same weights. Points along a curve
    need far fewer rows than there are features. This is Gauss's elimination with complete pivoting.
    """
    left = features[:, abs(features).max(axis=0) > accuracy]
    rows, multipliers = [], []
    for _ in range(min(left.shape)):
        row, column = np.unravel_index(abs(left).argmax(), left.shape)
        if abs(left[row, column]) <= accuracy:
            break
        rows.append(row)
        multipliers.append(left[:, column] / left[row, column])
        left -= multipliers[-1][:, None] * left[row]
    lower = np.array(multipliers).T
    return np.array(rows), lower @ np.linalg.inv(lower[rows])
