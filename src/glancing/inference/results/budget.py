"""An uncertainty budget: named inputs with signed shifts, and the lines that they add up to."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from glancing.inference.results.layout import Flat, Variable

_LIMIT = float(ndtri(0.95))  #: a one-sided 95% limit, in standard uncertainties


class Line(StrEnum):
    """The lines of a budget. Beside these, each effect has a line under its own name."""

    STATISTICS = "statistics"
    SCATTER = "scatter"
    REPEATS = "spread of the repeats"
    UNRESOLVED = "unresolved f_0"
    CURVE_SHAPE = "shape of the curve"
    HOLD_TIMES = "hold times"
    TRAP_SHAPE = "trap shape"
    ATOM_TEMPERATURE = "atom temperature"
    HOLD_DEPTH = "hold depth"
    ENERGY_SCALE = "energy scale"
    INTRATRAP_COLLISIONS = "collisions inside the trap"
    EXCITED_ATOMS = "excited atoms"
    RF_CUT = "RF cut"
    LOADING = "loading"
    SWEEP_TIME = "sweep time"
    GRADIENT = "gradient"
    SAMPLING = "sampling"
    TRANSFER = "P_t"
    HARD_COLLISIONS = "hard collisions"
    GAS = "gas"
    GAS_SHARES = "shares of the gases"
    BASELINE = "baseline"
    RATE_COEFFICIENT = "⟨σv⟩"
    GAS_TEMPERATURE = "temperature"
    PRESSURE = "pressure"
    GAUGE_READINGS = "gauge readings"
    GAUGE_SCALE = "gauge's scale"
    COMMON = "common to all"


#: The lines that come from the scatter of data, which the GUM calls a type A evaluation.
_FROM_SCATTER = (Line.STATISTICS, Line.SCATTER, Line.REPEATS, Line.SAMPLING)


class Sides(NamedTuple):
    """How far the 68% interval and the 95% upper limit reach, in standard uncertainties."""

    below: float = 1.0
    above: float = 1.0
    limit: float = _LIMIT

    def mirrored(self) -> "Sides":
        """Those of the opposite change."""
        return Sides(self.above, self.below, _LIMIT * self.below)


class InputQuantity(NamedTuple):
    """What is known of the quantity behind an input, in its own unit."""

    estimate: float
    uncertainty: float | None  #: the standard one, if it is known
    unit: str


class Input(NamedTuple):
    """One uncertain thing that a result depends on."""

    line: str  #: a `Line` or an effect's name; a line may hold several inputs
    shift: float | None  #: of the result, if it is larger by its uncertainty; None if not known
    basis: str  #: how that was evaluated, or what it would take
    source: str = ""  #: inputs of two results are one thing if they have the same, but for ""
    sides: Sides = Sides()
    #: Without one, the input is a correction of the result whose estimate is zero.
    quantity: InputQuantity | None = None
    first_line: str = ""  #: the line that it had in another result, such as a baseline

    @property
    def evaluation(self) -> str:
        """The GUM's type: A if it comes from the scatter of data, and otherwise B."""
        return "A" if (self.first_line or self.line) in _FROM_SCATTER else "B"

    def under(self, line: Line) -> "Input":
        """The same as a part of another line."""
        return self._replace(line=line, first_line=self.first_line or str(self.line))

    def times(self, factor: float) -> "Input":
        """The same for a result that changes ``factor`` times as much."""
        sides = self.sides.mirrored() if factor < 0 else self.sides
        shift = factor * self.shift if self.shift else self.shift
        return self._replace(shift=shift, sides=sides)


def total_of(inputs: Iterable[Input]) -> float:
    """The standard uncertainty from the inputs that are evaluated: √(Σ shift²)."""
    return math.hypot(*(each.shift or 0.0 for each in inputs))


def interval_of(value: float, inputs: Sequence[Input]) -> tuple[float, float, float]:
    """The 68% interval and the upper limit of a result that cannot be negative."""
    reaches = [np.multiply(each.shift or 0.0, each.sides) for each in inputs]
    below, above, limit = np.linalg.norm(reaches, axis=0)
    return float(max(value - below, 0.0)), float(value + above), float(value + limit)


class BudgetLine(NamedTuple):
    """The inputs of one name together. Both uncertainties are NaN if it is not evaluated."""

    name: str
    uncertainty: float  #: in the result's unit
    relative: float  #: to the result, or to its upper limit if it is zero
    basis: str


@dataclass(frozen=True)
class Budget:
    """The uncertainty of one result."""

    unit: str
    lines: tuple[BudgetLine, ...]
    inputs: tuple[Input, ...] = ()  #: JSON before version 0.5 does not hold them

    @classmethod
    def of(cls, inputs: Sequence[Input], size: float, unit: str) -> "Budget":
        """Gather inputs into lines, which are relative to ``size``."""
        by_line: dict[str, list[Input]] = {}
        for each in inputs:
            by_line.setdefault(str(each.line), []).append(each)
        lines = []
        for name, members in by_line.items():
            evaluated = any(each.shift is not None for each in members)
            total = total_of(members) if evaluated else math.nan
            lines.append(BudgetLine(name, total, float(np.divide(total, size)), members[0].basis))
        return cls(unit, tuple(lines), tuple(inputs))

    def line(self, name: str) -> BudgetLine | None:
        """The line of this name, if there is one."""
        return next((line for line in self.lines if line.name == name), None)

    @property
    def largest(self) -> BudgetLine | None:
        """The largest line, unless none is above zero."""
        lines = (line for line in self.lines if line.relative > 0)
        return max(lines, key=lambda line: line.relative, default=None)

    @property
    def shared(self) -> dict[str, float]:
        """The shift from each source that other results may have too."""
        return {x.source: float(x.shift) for x in self.inputs if x.source and x.shift}


def _optional(number: float) -> float | None:
    return None if math.isnan(number) else number


class StoredBudget:
    """A budget as variables along ``line`` and along ``input``."""

    @staticmethod
    def flatten(budget: Budget, flat: Flat) -> None:
        """Add the variables. A number that is not known is NaN."""
        names, uncertainties, relatives, bases = map(list, zip(*budget.lines, strict=True))
        inputs = budget.inputs
        shifts = np.array([each.shift for each in inputs], dtype=float)
        quantities = [each.quantity or InputQuantity(math.nan, None, "") for each in inputs]
        estimates = np.array([each[:2] for each in quantities], dtype=float).reshape(-1, 2)
        flat.variables |= {
            "line": Variable("line", names, "1"),
            "line_uncertainty": Variable("line", uncertainties, budget.unit),
            "line_relative_uncertainty": Variable("line", relatives, "1"),
            "line_basis": Variable("line", bases, "1"),
            "input_line": Variable("input", [str(each.line) for each in inputs], "1"),
            "input_source": Variable("input", [each.source for each in inputs], "1"),
            "input_shift": Variable("input", shifts, budget.unit),
            "input_sides": Variable(("input", "side"), [each.sides for each in inputs], "1"),
            "input_estimate": Variable("input", estimates[:, 0], "input_unit"),
            "input_uncertainty": Variable("input", estimates[:, 1], "input_unit"),
            "input_unit": Variable("input", [each.unit for each in quantities], "1"),
            "input_first_line": Variable("input", [each.first_line for each in inputs], "1"),
        }

    @staticmethod
    def unflatten(flat: Flat) -> Budget | None:
        """Files before version 0.3 have no inputs, and those before 0.5 not their quantities."""
        if "line_uncertainty" not in flat.variables:
            return None

        def rows(*names: str) -> Iterable[tuple]:
            if not all(name in flat.variables for name in names):
                return ()
            columns = (np.asarray(flat.variables[name].values).tolist() for name in names)
            return zip(*columns, strict=True)

        columns = ("line", "line_uncertainty", "line_relative_uncertainty", "line_basis")
        lines = tuple(BudgetLine(*row) for row in rows(*columns))
        bases = {line.name: line.basis for line in lines}
        inputs = [
            Input(line, _optional(shift), bases[line], source, Sides(*sides))
            for line, shift, source, sides in rows(
                "input_line", "input_shift", "input_source", "input_sides"
            )
        ]
        details = rows("input_estimate", "input_uncertainty", "input_unit", "input_first_line")
        for index, (estimate, uncertainty, unit, first_line) in enumerate(details):
            quantity = InputQuantity(estimate, _optional(uncertainty), unit)
            inputs[index] = inputs[index]._replace(
                quantity=None if math.isnan(estimate) else quantity, first_line=first_line
            )
        unit = flat.variables["line_uncertainty"].unit
        return Budget(unit, lines, tuple(inputs))
