"""A Gaussian process: a model of some outputs that knows how far it may be wrong."""

import math

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from moea.arrays import Floats, Mask

_FIT_STEPS = 12


def usual_parameters(n_var: int) -> Floats:
    """Logarithms of each variable's weight in a squared distance, of the trend and of the noise."""
    return np.asarray(_prior(n_var)[0])


def _prior(n_var: int) -> Floats:
    """Rows of each parameter's usual value, its deviation from that, and its two bounds."""
    weight, trend, noise = (-math.log(n_var), 2.5, -12, 7), (0, 3, -8, 8), (-14, 4, -20, 0)
    return np.array([*[weight] * n_var, trend, noise], float).T.copy()


class Process:
    """A Matérn 5/2 kernel and a quadratic trend, through the rows of `U`.

    Rasmussen and Williams, "Gaussian Processes for Machine Learning", 2006, algorithm 2.1. Each
    column is fitted as it is and on a logarithmic scale. The likelier fit is used, so that poles
    and penalties do not bend it.

    Args:
        U: The points, each variable with a range of about 1.
        Y: Their outputs, of a usual size of about 1. All columns share the kernel.
        unordered: Marks the variables whose values are only equal or not.
        parameters: See `usual_parameters`.
    """

    def __init__(self, U: Floats, Y: Floats, unordered: Mask, parameters: Floats) -> None:
        self._U, self._unordered, self._weights = U, unordered, np.exp(parameters[:-2])
        self._trend, self._centre = math.exp(parameters[-2]), U.mean(axis=0)
        self._root = _inverse_root(self._covariance(U), math.exp(parameters[-1]))
        both = np.array([Y, np.arcsinh(Y)])
        level = self._root.sum(axis=1)
        means = level @ (self._root @ both) / (level @ level)
        white = self._root @ (both - means[:, None])
        variances = (white * white).mean(axis=1) + 1e-300
        stretch = np.log1p(Y * Y).mean(axis=0)  # What the logarithm does to a density.
        self.is_logged = np.log(variances[1]) + stretch < np.log(variances[0])
        self._values, self._mean, self._white, self._variance = (
            np.where(self.is_logged, x[1], x[0]) for x in (both, means, white, variances)
        )

    def predicted(self, U: Floats) -> tuple[Floats, Floats]:
        """The mean and deviation at each point, of `arcsinh(Y)` where `is_logged`."""
        reach, V = self._covariance(U) @ self._root.T, self._centred(U)
        before = 1 + self._trend * (1 + (V * V).sum(axis=1)) ** 2
        unexplained = np.maximum(before - np.einsum("ij,ij->i", reach, reach), 1e-12)
        return self._mean + reach @ self._white, np.sqrt(unexplained[:, None] * self._variance)

    def likelier(self, parameters: Floats, most: int) -> Floats:
        """Some steps towards the most probable parameters, judged by the last `most` points."""
        U, Z = self._U[-most:], self._values[-most:] - self._values[-most:].mean(axis=0)
        if not (Z := Z[:, np.ptp(Z, axis=0) > 1e-12]).size:
            return parameters
        apart = U[:, None] - U
        squares = np.where(self._unordered, apart != 0, apart * apart).reshape(-1, U.shape[1])
        V, bounds = self._centred(U), _prior(U.shape[1])[2:].T
        data = squares, (1 + V @ V.T) ** 2, Z
        options = {"maxiter": _FIT_STEPS, "maxfun": 2 * _FIT_STEPS, "ftol": 1e-4}
        found = minimize(
            surprise, parameters, data, "L-BFGS-B", True, bounds=bounds, options=options
        )
        return np.asarray(found.x) if np.isfinite(found.fun) else parameters

    def _centred(self, U: Floats) -> Floats:
        return np.asarray((U - self._centre) * ~self._unordered * (2 / math.sqrt(U.shape[1])))

    def _covariance(self, U: Floats) -> Floats:
        unordered, weights = self._unordered, self._weights
        lengths = np.where(unordered, 0.0, np.sqrt(weights))
        squares = cdist(U * lengths, self._U * lengths, "sqeuclidean")
        if unordered.any():
            own = weights[unordered]
            squares += own.sum() * cdist(U[:, unordered], self._U[:, unordered], "hamming", w=own)
        quadratic = (1 + self._centred(U) @ self._centred(self._U).T) ** 2
        return np.asarray(_matern(np.sqrt(5 * squares)) + self._trend * quadratic)


def surprise(
    parameters: Floats, squares: Floats, quadratic: Floats, Z: Floats
) -> tuple[float, Floats]:
    """Minus the log of the parameters' posterior, and its gradient (equations 5.8 and 5.9).

    `squares` has a row for each pair of points. Each column of `Z` has its likeliest variance.
    """
    count, columns = Z.shape
    weights, (trend, noise) = np.exp(parameters[:-2]), np.exp(parameters[-2:])
    r = np.sqrt(5 * (squares @ weights)).reshape(count, count)
    root = _inverse_root(_matern(r) + trend * quadratic, noise)
    white = root @ Z
    variances = (white * white).mean(axis=0)
    value = count / 2 * np.log(variances).sum() - columns * np.log(root.diagonal()).sum()
    solved = root.T @ white / np.sqrt(variances)
    by_kernel = (columns * root.T @ root - solved @ solved.T) / 2
    by_square = by_kernel * (1 + r) * np.exp(-r) * (-5 / 6)
    others = trend * (by_kernel * quadratic).sum(), noise * by_kernel.trace()
    gradient = np.append(weights * (by_square.ravel() @ squares), others)
    usual, widths = _prior(len(weights))[:2]
    unusual = (parameters - usual) / widths
    return float(value + unusual @ unusual / 2), gradient + unusual / widths


def _matern(r: Floats) -> Floats:
    """The correlation at `r`, which is the distance times the root of 5."""
    return np.asarray((1 + r * (1 + r / 3)) * np.exp(-r))


def _inverse_root(K: Floats, noise: float) -> Floats:
    """The inverse of the Cholesky factor. The noise grows until rounding allows one."""
    while True:
        root, failed = lapack.dpotrf(K + noise * np.eye(len(K)), lower=True)
        if not failed or noise > 1:
            return np.asarray(lapack.dtrtri(root, lower=True)[0])
        noise *= 100
