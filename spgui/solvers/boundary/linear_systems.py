"""Stacks of P dense systems, solved one by one so that each also gives its determinant."""

import numpy as np
import scipy

from spgui.model.arrays import Complexes, Integers, Reals


def applied(matrices: Complexes, vectors: Complexes) -> Complexes:
    """Each matrix (P, rows, n) times its vector (P, n)."""
    return (matrices @ vectors[..., None])[..., 0]


def solve_each(
    matrices: Complexes, drives: Complexes, log_determinant: Reals, rows: Complexes | None = None
) -> Complexes:
    """Solve systems (P, n, n) by (P, n) or (P, n, ·), and add log |det| to the array (P,).

    Any `rows` (P, K, n) are multiplied by the inverses in place. Contiguous matrices are spoilt. An exactly singular
    one gives NaN and spares the others.
    """
    factorise, substitute = scipy.linalg.get_lapack_funcs(("getrf", "getrs"), (matrices,))
    solutions, diagonals = np.full(drives.shape, np.nan + 0j), np.full(matrices.shape[:2], np.nan + 0j)
    for index, (matrix, drive) in enumerate(zip(matrices, drives, strict=True)):
        factors, pivots, singular = factorise(matrix.T, overwrite_a=True)  # LAPACK stores by columns
        if singular:
            continue
        solutions[index], diagonals[index] = substitute(factors, pivots, drive, trans=1)[0], factors.diagonal()
        if rows is not None and rows.size:
            rows[index] = substitute(factors, pivots, rows[index].T)[0].T
    log_determinant += np.log(abs(diagonals)).sum(axis=1)
    return solutions


def pivots_of(columns: Complexes) -> tuple[Integers, Integers, Complexes]:
    """How Gauss's elimination removes some columns (P, rows, C) from a stack of systems.

    Returns the pivots' rows (P, C), the other rows (P, rows − C), and the multiples (P, rows − C, C) of the first to
    take from the second.
    """
    (factorise, swap), count = scipy.linalg.get_lapack_funcs(("getrf", "laswp"), (columns,)), columns.shape[2]
    (divide,), numbers = scipy.linalg.get_blas_funcs(("trsm",), (columns,)), np.arange(columns.shape[1])[:, None]
    order, multiples = np.empty(columns.shape[:2], int), np.empty_like(columns[:, count:], order="C")
    for index, matrix in enumerate(columns):
        factors, pivots, _ = factorise(matrix)
        order[index] = swap(numbers, pivots)[:, 0].real
        multiples[index] = divide(1, factors[:count], factors[count:], side=1, lower=1, diag=1)
    return order[:, :count], order[:, count:], multiples
