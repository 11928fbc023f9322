"""The correlated noise of a trace: white noise, plus Ornstein-Uhlenbeck or 1/f noise.

Two samples that are Δt apart have the covariance

    σ² [(1 − s) δ(Δt) + s exp(−|Δt|/τ)]

and 1/f noise is a sum of such terms, with equal variance at every time scale τ.

They are averaged over the blocks of the trace. The share s and the correlation time τ follow from
the residuals by restricted maximum likelihood, which allows for what the fit has absorbed.

The correlation enters the uncertainty and not the fit. Generalised least squares would follow the
steps between the blocks, and run beside the data wherever the curve is not quite the model's.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr

#: The correlated noise's shares of the variance that are tried.
_SHARES = np.array([0.0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999, 1.0])
_TIMES = 14  #: the correlation times that are tried, from a third of a block to half the trace
_FLICKER = 3.0  #: the prior probability of 1/f noise, over that of one correlation time
#: Noise that stays correlated for more than this share of the trace cannot be told from its shape.
_SLOW = 1 / 15


class Correlation(NamedTuple):
    """What the correlation of the blocks does to a fit that weighs them as independent."""

    inflation: float  #: the factor on the rate's variance
    freedom: float  #: the degrees of freedom to which that variance is known
    spread_factor: float  #: the rate's 68% interval over all the candidates, over the chosen one's
    blocks: float  #: the correlation time: zero for white noise, and NaN for 1/f
    slow: float  #: the probability that it is a good part of the trace
    #: −2 ln of the fit's likelihood, averaged over the kinds of noise, for blocks of unit variance
    deviance: float

    @property
    def wanders(self) -> bool:
        """Whether the noise is slow enough to bend the curve as an effect would."""
        return bool(self.slow > 0.2 or np.isnan(self.blocks))


def _ornstein_uhlenbeck(times: np.ndarray, count: int) -> np.ndarray:
    """The covariance of block means by lag, for samples of unit variance and each of the times."""
    x = 1 / times[:, None]
    lags = np.exp(-x * np.arange(1, count)) * (2 * np.sinh(x / 2)) ** 2
    return np.hstack([2 * (x + np.expm1(-x)), lags]) / x**2


@lru_cache(maxsize=2)
def _candidates(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Correlation times in blocks, with the eigenvalues and eigenvectors for each.

    The last is 1/f noise, which has as much variance at every time scale and so no time.
    """
    times = np.geomspace(0.3, count / 2, _TIMES)
    flicker = _ornstein_uhlenbeck(np.geomspace(0.3, 3 * count, _TIMES), count).sum(axis=0)
    rows = [*_ornstein_uhlenbeck(times, count), flicker]
    values, vectors = np.linalg.eigh([toeplitz(row / row[0]) for row in rows])
    return np.append(times, np.nan), values, vectors


def _half_width(chance: np.ndarray, width: np.ndarray) -> float:
    """That of the 68% interval around zero, for a mixture of normal distributions."""

    def excess(x: float) -> float:
        return float((chance * ndtr(x / width)).sum() - ndtr(1))

    return brentq(excess, 0, 2 * width.max(), rtol=1e-4)


def fit_correlation(columns: np.ndarray) -> Correlation:
    """``columns`` has the Jacobian, with the rate first, and then the residuals."""
    count, free = len(columns), columns.shape[1] - 1
    times, values, vectors = _candidates(count)
    spectra = 1 - _SHARES[:, None] + _SHARES[:, None] * values[:, None, :]  # time, share, mode
    rotated = vectors.transpose(0, 2, 1) @ columns
    triangles = np.asarray(np.linalg.qr(rotated[:, None] / np.sqrt(spectra)[..., None], mode="r"))
    logs = np.log(np.diagonal(triangles, axis1=-2, axis2=-1) ** 2 + 1e-300)
    scale = logs[..., -1] - np.log(count - free)
    deviance = (count - free) * scale + np.log(spectra).sum(axis=-1) + logs[..., :-1].sum(axis=-1)
    prior = np.where(_SHARES == 0, 4 * (len(_SHARES) - 1), 1.0)  # most of it on white noise
    prior = prior * np.where(np.isnan(times), _FLICKER, 1.0)[:, None]
    chance = prior * np.exp((deviance.min() - deviance) / 2)
    chance /= chance.sum()
    # Restricted likelihoods of different models cannot be compared, so this one is the whole.
    whole = count * logs[..., -1] + np.log(spectra).sum(axis=-1)

    # Take the candidate that gives the rate its median variance.
    influence = np.linalg.pinv(columns[:, :free] / np.abs(columns[:, :free]).max(axis=0))[0]
    modes = (influence @ vectors) ** 2 / (influence @ influence)
    variance = scale + np.log((spectra * modes[:, None, :]).sum(axis=-1))
    order = np.argsort(variance, axis=None)
    median = order[np.searchsorted(np.cumsum(chance.ravel()[order]), 0.5)]
    time, share = np.unravel_index(median, chance.shape)
    spread = (chance * (variance - (chance * variance).sum()) ** 2).sum()
    spread_factor = _half_width(chance, np.exp((variance - variance[time, share]) / 2))
    return Correlation(
        np.exp(variance[time, share]),
        2 / (spread + 2 / (count - free)),
        spread_factor,
        times[time] if share else 0.0,
        chance[times > _SLOW * count, 1:].sum(),
        -2 * logsumexp(-whole / 2, b=prior / prior.sum()),
    )
