"""The deviance, −2 ln L, by which models are compared. For noise of a known size it is χ².

If the size is not known it is integrated out, which gives Student's likelihood:

    D = (ν + n) ln(ν + χ²) + constant

for n points, and ν degrees of freedom behind the size. Noise that is said to be known is doubted
in the same way once χ² is above n, so that understated errors do not call for effects.
"""

from typing import NamedTuple

import numpy as np

from glancing.inference.noise.law import Noise

_TRUST = 30.0  #: ν of noise that is known; a judgement
#: Noise that comes from the residuals has at least this χ², so that few points cannot fit exactly.
_LEAST_SQUARES = 0.3
#: Residuals that make one slow wave are worth no more than this many points: its size and phase.
_SLOW_POINTS = 2.0


class Deviance(NamedTuple):
    """D as a function of χ²."""

    freedom: float  #: ν
    points: float  #: n
    trusted: float = 0.0  #: up to this χ², D is χ² itself

    @classmethod
    def of(
        cls,
        noise: Noise,
        model: np.ndarray,
        chi_square: float,
        freedom: float,
        parameters: int,
        *,
        is_plain: bool,
    ) -> "Deviance":
        """From a fit with this model, χ² and freedom, and so many parameters beside its height.

        Slow residuals of the plain model may be an effect or a drift, and so say little. Those that
        an effect leaves, after it has won against that doubt, are noise.
        """
        points = freedom + 1.0 + parameters
        if not noise.law:
            return cls(_TRUST, points, trusted=points)
        of_repeats = (noise.squares / noise.law.variance(model)).sum()
        if noise.whole is not None and not noise.from_residuals:  # χ² has the other repeats
            return cls(of_repeats + _LEAST_SQUARES, points + noise.freedom.sum() - of_repeats)
        if not noise.from_residuals:
            return cls(noise.law.freedom, points)
        # A trace's blocks count for less than one each, and χ² says for how much.
        is_slow = is_plain and noise.correlation and noise.correlation.slow > 0.5
        independent = min(chi_square, _SLOW_POINTS) if is_slow else chi_square
        return cls(of_repeats + _LEAST_SQUARES, points + independent - freedom - _LEAST_SQUARES)

    def __call__(self, chi_square: np.ndarray) -> np.ndarray:
        """D itself."""
        excess = np.maximum(chi_square - self.trusted, 0) / (self.freedom + self.trusted)
        return np.minimum(chi_square, self.trusted) + (self.freedom + self.points) * np.log1p(
            excess
        )

    def slope(self, chi_square: np.ndarray) -> np.ndarray:
        """dD/dχ², which is the factor on the points' weights."""
        return (self.freedom + self.points) / (self.freedom + np.maximum(chi_square, self.trusted))
