"""The forward model y(θ, c), fitted to the points. Any value can be fixed or free. It minimises

    χ² = |W (readings − y)|² + Σ ((θ − prior)/σ_prior)² + |Δ²c|²/max(readings)²

where W whitens the noise, and the last term picks the smoothest of the f_0 that look alike. It
takes Levenberg-Marquardt steps in θ, and solves for c after each (variable projection).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glancing.errors import ConvergenceError
from glancing.inference.model.clouds import Held
from glancing.inference.model.effects import EFFECTS
from glancing.inference.model.forward import ForwardModel, FreeParameter
from glancing.inference.model.linear import Linearised, solve_linear
from glancing.inference.noise.law import Noise

#: Fits end when a further step would gain less χ² than this. With heating, the grid's own error
#: allows no more than the second.
EXACT, _WITH_HEATING, ROUGH = 1e-8, 1e-4, 2e-3
#: A fit that can find no better step has converged if it expected less than this of one.
_STALLED = 0.05
#: A parameter other than the rate is held, very weakly, to this many times its scale. That
#: matters only if the data cannot see it.
_LOOSE = 100.0


@dataclass(frozen=True, eq=False)
class Fit(ForwardModel):
    """One state of a fit. Its methods return another."""

    noise: Noise
    #: The same cloud with a flexible basis, no finer than the cuts, and signed where they see it.
    resolved: Held | None = None

    @property
    def residual(self) -> np.ndarray:
        """The readings less the model."""
        return self.noise.fraction - self.model

    @cached_property
    def jacobian(self) -> np.ndarray:
        """The derivative for each free parameter, as columns."""
        return np.column_stack([self.derivative(parameter) for parameter in self.free])

    def columns(
        self, jacobian: np.ndarray, precisions: np.ndarray, basis: np.ndarray
    ) -> np.ndarray:
        """The whitened Jacobian of some parameters and of the basis, above their penalties.

        ``precisions`` keep the parameters' steps short. A wiggle of the coefficients that is as
        large as the whole signal costs one unit of χ².
        """
        count, (points, size) = len(precisions), basis.shape
        columns = np.zeros((points + count + max(size - 2, 0), count + size))
        columns[:points] = self.noise.whiten(np.concatenate([jacobian, basis], axis=1))
        columns[points + np.arange(count), np.arange(count)] = precisions
        if size > 2:
            rough = np.diff(np.eye(size), 2, axis=0) / np.abs(self.noise.fraction).max()
            columns[points + count :, count:] = rough
        return columns

    @cached_property
    def _precisions(self) -> np.ndarray:
        """One over the distance at which each free parameter adds one to χ²."""
        widths = [p.prior.uncertainty if p.prior else _LOOSE * p.scale for p in self.free]
        is_rate = [p.name == "rate" for p in self.free]
        return np.where(is_rate, 0.0, 1 / np.array(widths))

    @cached_property
    def tensions(self) -> np.ndarray:
        """How many of its standard uncertainties each prior is above its parameter."""
        gaps = [p.prior.value - self.values[p.name] if p.prior else 0.0 for p in self.free]
        return np.array(gaps) * self._precisions

    def _linear(
        self, chosen: np.ndarray, jacobian: np.ndarray, precisions: np.ndarray, noise: Noise
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """In the linear model: the chosen parameters' best steps, the coefficients, and χ²."""
        basis, count = self.basis_jacobian(), len(precisions)
        columns = self.columns(jacobian, precisions, basis)
        pulls = (self.tensions * self._precisions)[chosen] / np.maximum(precisions, 1e-300)
        target = self.noise.whiten(noise.fraction - self.model + basis @ self.coefficients)
        target = np.concatenate([target, pulls, np.zeros(len(columns) - len(target) - count)])
        signed = np.ones(columns.shape[1], dtype=bool)
        signed[count:] = self.cloud.unbounded
        weights, chi_square = solve_linear(columns, target, signed)
        rest = self.tensions @ self.tensions - pulls @ pulls
        return weights[:count], weights[count:], chi_square + rest

    def linear_steps(self, noise: Noise | None = None) -> np.ndarray:
        """The best steps in the linear model, also for other readings of the same variance."""
        every = np.ones(len(self.free), dtype=bool)
        return self._linear(every, self.jacobian, self._precisions, noise or self.noise)[0]

    def reshaped(self) -> "Fit":
        """The same with the best coefficients and the best free offset, which are linear."""
        chosen = np.array([p.name == "offset" and not p.prior for p in self.free], dtype=bool)
        ones = np.ones((len(self.cloud.time), chosen.sum()))
        steps, coefficients, _ = self._linear(chosen, ones, np.zeros(chosen.sum()), self.noise)
        if not chosen.any():
            return replace(self, coefficients=coefficients)
        offset, level = self.free[chosen.argmax()], self.values["offset"] + steps[0]
        if offset.low <= level <= offset.high:
            return replace(self.moved(offset=level), coefficients=coefficients)
        at_limit = self.fixing(offset=np.clip(level, offset.low, offset.high))
        return replace(at_limit.reshaped(), free=self.free)

    @cached_property
    def chi_square(self) -> float:
        """χ², with the priors and the penalty on the coefficients."""
        rough = np.diff(self.coefficients, 2) / np.abs(self.noise.fraction).max()
        terms = np.concatenate([self.noise.whiten(self.residual), self.tensions, rough])
        return float(terms @ terms)

    @property
    def _reach(self) -> np.ndarray:
        """The longest step of each free parameter."""
        return np.array([max(p.scale, abs(self.values[p.name]) / 2) for p in self.free])

    def _steps(self, damping: float) -> tuple[np.ndarray, np.ndarray, float]:
        """The Levenberg step, the coefficients with it, and the χ² that it promises to gain.

        Parameters that it would push through their limits stay where they are.
        """
        active, precisions = (
            np.ones(len(self.free), dtype=bool),
            self._precisions + damping / self._reach,
        )
        while True:
            steps = np.zeros(len(self.free))
            steps[active], coefficients, left = self._linear(
                active, self.jacobian[:, active], precisions[active], self.noise
            )
            blocked = [
                index
                for index, (p, step) in enumerate(zip(self.free, steps, strict=True))
                if step and self.values[p.name] == (p.high if step > 0 else p.low)
            ]
            if not blocked:
                return steps, coefficients, self.chi_square - left
            active[blocked[0]] = False

    def _descended(
        self, steps: np.ndarray, coefficients: np.ndarray, gain: float
    ) -> tuple["Fit", float]:
        """Go along a step as far as it pays. Return the best fit, and how far that is."""
        longest = 1 / np.abs(steps / self._reach).max()
        length = min(longest, 1.0)
        best, best_length = self, 0.0
        for _ in range(6):
            values = {
                p.name: float(np.clip(self.values[p.name] + length * step, p.low, p.high))
                for p, step in zip(self.free, steps, strict=True)
            }
            start = self.coefficients + min(length, 1) * (coefficients - self.coefficients)
            trial = replace(self.moved(**values), coefficients=start).reshaped()
            gained_before, better = best is not self, trial.chi_square < best.chi_square
            if better:
                best, best_length = trial, length
            # Large residuals bend χ² otherwise than the linear model says: fit a parabola.
            bend = (trial.chi_square - self.chi_square + 2 * gain * length) / length**2
            lowest = min(gain / bend if bend > 0 else np.inf, longest, 4 * length)
            if gained_before or (better and 0.7 < lowest / length < 1.5):
                break
            length = lowest if better else float(np.clip(lowest, length / 10, length / 2))
        return best, best_length

    def solved(self, tolerance: float = EXACT) -> "Fit":
        """The nearest minimum of χ², for the present weights."""
        fit, damping = self.reshaped(), 0.0
        for _ in range(60):
            steps, coefficients, gain = fit._steps(damping)
            enough = max(tolerance, _WITH_HEATING) if fit.values["heating"] else tolerance
            if gain < enough + 1e-10 * fit.chi_square or not steps.any():
                return fit
            fit, length = fit._descended(steps, coefficients, gain)
            stalled = gain < _STALLED * max(1, fit.chi_square / len(fit.model))
            if stalled and not length:
                return fit
            # In a bent valley only short steps pay. Damping turns them towards its floor.
            damping = max(3 * damping, 0.3) if length < 0.3 and len(steps) > 1 else damping / 3
        if stalled:
            return fit
        raise ConvergenceError("the fit found no best rate: the points do not fix it")

    def settled(self, tolerance: float = EXACT, rounds: int = 20) -> "Fit":
        """Fit and evaluate the noise on the fit, in turn, until neither changes."""
        fit = self
        for _ in range(rounds):
            fit = fit.solved(tolerance)
            unknown = fit.jacobian[:, [not p.prior for p in fit.free]]
            unknown = unknown[
                :, unknown.any(axis=0)
            ]  # a companion of an absent effect does nothing
            jacobian = np.column_stack([unknown, fit.basis_jacobian()])
            noise = fit.noise.on(fit.model, jacobian, fit.linearised.leverage)
            fit, same = replace(fit, noise=noise), noise.is_like(fit.noise)
            if same:
                break
        return fit

    @cached_property
    def linearised(self) -> Linearised:
        """The fit near its present values, with a basis that the cuts resolve.

        With a finer one, wiggles between the cuts, which non-negativity forbids, would inflate the
        uncertainties.
        """
        matrix = self._matrix
        if self.resolved and self.resolved.size < len(self.coefficients):
            matrix = self.resolved.matrix(self.values)
        columns = self.columns(self.jacobian, self._precisions, self.basis_jacobian(matrix))
        return Linearised(columns, len(self.free), self.noise)

    def covariance_with_height(self) -> np.ndarray:
        """At one depth: that of the free parameters and then of the one coefficient."""
        columns = self.columns(self.jacobian, self._precisions, self.basis_jacobian())
        lengths = np.linalg.norm(columns, axis=0)
        root = np.linalg.pinv(columns / lengths) / lengths[:, None]
        return root @ root.T

    def uncertainty(self, name: str = "rate") -> float:
        """The standard uncertainty of a free parameter."""
        index = self._index(name)
        return float(np.sqrt(self.linearised.covariance[index, index]) * self.noise.widening)

    def shift_with(self, name: str) -> float:
        """How far the rate moves if a parameter's prior is higher by its uncertainty."""
        index = self._index(name)
        return float(self.linearised.covariance[0, index] * self._precisions[index])

    @cached_property
    def statistical(self) -> float:
        """The rate's standard uncertainty without the part that comes from the priors."""
        priors = sum(self.shift_with(p.name) ** 2 for p in self.free if p.prior)
        return float(np.sqrt(self.linearised.covariance[0, 0] - priors) * self.noise.widening)

    @property
    def freedom(self) -> int:
        """The points less the parameters that they alone have to fix."""
        coefficients = min(int(np.count_nonzero(self.coefficients)), len(np.unique(self.cloud.cut)))
        return self.noise.points - coefficients - sum(not p.prior for p in self.free)

    def correlation(self, name: str, other: str = "rate") -> float:
        """The correlation of two free parameters."""
        covariance, i, j = self.linearised.covariance, self._index(name), self._index(other)
        return float(covariance[i, j] / np.sqrt(covariance[i, i] * covariance[j, j]))

    def _index(self, name: str) -> int:
        return [parameter.name for parameter in self.free].index(name)

    def with_cloud(self, cloud: Held) -> "Fit":
        """The same with another basis, and its best coefficients."""
        fit = replace(self, cloud=cloud, coefficients=np.zeros(cloud.size)).reshaped()
        return fit.reshaped() if any(self.values[key] for key in EFFECTS) else fit

    def flexible(self) -> "Fit":
        """The same with the resolved basis, unless its own is finer.

        A free effect would take up whatever a stiff or a non-negative basis leaves of f_0.
        """
        if self.resolved and self.resolved.size >= self.cloud.size:
            return self.with_cloud(self.resolved)
        return self

    def freeing(self, *parameters: FreeParameter) -> "Fit":
        """The same with more free parameters, or with other limits for some."""
        free = {parameter.name: parameter for parameter in (*self.free, *parameters)}
        return replace(self, free=tuple(free.values()))

    def fixing(self, **values: float) -> "Fit":
        """The same with some parameters held at these values."""
        free = tuple(parameter for parameter in self.free if parameter.name not in values)
        return replace(self, free=free).moved(**values)

    def shift_to(self, other: "Fit") -> float:
        """How far the rate would move, to first order, if the data were fitted with ``other``."""
        return float(self.linearised.influence @ (self.model - other.model))
