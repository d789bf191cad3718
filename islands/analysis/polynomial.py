"""A sparse polynomial of many inputs, grown a term at a time as in MARS (Friedman, 1991)."""

from typing import NamedTuple

import numpy as np

from moea.arrays import Floats, Ints

_DEGREE = 6
_MOST_TERMS = 48
_MOST_FACTORS = 5
_SHORT_LIST = 16
_PAIRED_INPUTS = 40
"""Up to this many inputs, two may enter as a product although neither matters alone."""
_ENOUGH = 1e-4
"""The share of the variance that may stay unexplained."""

Term = tuple[int, ...]
"""The columns of `basis` whose product it is."""


class Polynomial(NamedTuple):
    terms: list[Term]
    coefficients: Floats

    @property
    def inputs(self) -> set[int]:
        return {column // _DEGREE for term in self.terms for column in term}

    def predict(self, B: Floats) -> Floats:
        """Its values for the rows of a `basis`."""
        return np.asarray(_products(B, self.terms) @ self.coefficients)

    def changed(self, B: Floats, inputs: range, order: Ints) -> Floats:
        """How much its values change when the rows of these inputs are put in another order."""
        change = np.zeros(len(B))
        for term, coefficient in zip(self.terms, self.coefficients, strict=True):
            if moved := [column for column in term if column // _DEGREE in inputs]:
                part, rest = _products(
                    B, [tuple(moved), tuple(x for x in term if x not in moved)]
                ).T
                change += coefficient * rest * (part[order] - part)
        return change


def basis(X: Floats) -> Floats:
    """The Legendre polynomials of each input over its range, side by side."""
    width = np.ptp(X, axis=0)
    scaled = 2 * (X - X.min(axis=0)) / np.where(width > 0, width, 1) - 1
    return np.polynomial.legendre.legvander(scaled, _DEGREE)[:, :, 1:].reshape(len(X), -1)


def fitted(B: Floats, y: Floats) -> Polynomial:
    """Add the best product of a term and a column of `B`, while it gains more than chance would."""
    size, width = B.shape
    terms: list[Term] = [()]
    orthonormal = np.full((size, 1), size**-0.5)
    residual = y - y.mean()
    enough = _ENOUGH * (residual @ residual)
    parents: list[Term] = [()]
    if width <= _PAIRED_INPUTS * _DEGREE:
        parents += [(column,) for column in range(0, width, _DEGREE)]
    P, squares = _products(B, parents), B * B

    def spread(factors: Floats) -> Floats:
        """The centred sum of squares of each product. It is infinite for a constant one."""
        found = (factors * factors).T @ squares - (factors.T @ B) ** 2 / size
        return np.where(found > 1e-9, found, np.inf)

    spreads = spread(P)
    while len(terms) < min(_MOST_TERMS, size // 3) and (left := residual @ residual) > enough:
        # Correlation makes a short list, and the exact gain decides. Single columns have their own.
        scores = ((P.T * residual) @ B) ** 2 / spreads
        best = np.union1d(_largest(scores.ravel()), _largest(scores[0]))
        listed = [(*parents[at // width], int(at % width)) for at in best]
        values = _products(B, listed)
        new = values - orthonormal @ (orthonormal.T @ values)
        lengths = (new * new).sum(axis=0)
        is_new = lengths > 1e-9 * (values * values).sum(axis=0)
        gains = (residual @ new) ** 2 / np.where(is_new, lengths, np.inf)
        at = int(gains.argmax())
        # The extended Bayesian information criterion, for a choice among so many.
        if gains[at] <= left * -np.expm1(-(np.log(size) + 2 * np.log(scores.size)) / size):
            break
        direction = new[:, at] / np.sqrt(lengths[at])
        orthonormal = np.column_stack([orthonormal, direction])
        residual = residual - direction * (direction @ residual)
        terms.append(listed[at])
        if len(listed[at]) < _MOST_FACTORS and listed[at] not in parents:
            parents.append(listed[at])
            P = np.column_stack([P, values[:, at]])
            spreads = np.vstack([spreads, spread(values[:, [at]])])
    return Polynomial(terms, np.linalg.lstsq(_products(B, terms), y)[0].astype(float))


def _products(B: Floats, terms: list[Term]) -> Floats:
    return np.column_stack([B[:, list(term)].prod(axis=1) for term in terms])


def _largest(scores: Floats) -> Ints:
    count = min(_SHORT_LIST, len(scores))
    return np.argpartition(scores, -count)[-count:]
