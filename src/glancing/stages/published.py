"""The new Γ against the one that was published.

Both usually come from the same shots, so their difference is no statistical test.
"""

from collections.abc import Mapping
from typing import NamedTuple

from glancing.inference.results.base import PAPER_METHODS, Method
from glancing.inference.results.rates import Rate
from glancing.inference.results.values import Value, value_of
from glancing.remarks import Code, Remarks, remark
from glancing.units import Quantity


class AgainstPublished(NamedTuple):
    """The steps from a published Γ to the new one."""

    published: Quantity  #: 1/s
    steps: Mapping[Method, Value]  #: the paper's methods, and then the result that is quoted

    @classmethod
    def of(cls, published: Quantity, rates: Mapping[Method, Rate]) -> "AgainstPublished":
        """The loss rate stands in for Γ only where there is none. ``rates`` is not empty."""
        methods = [method for method in (*PAPER_METHODS, Method.JOINT) if method in rates]
        return cls(published, {each: value_of(rates[each]) for each in methods or [Method.DECAY]})

    @property
    def quoted(self) -> Method:
        """The last step."""
        return list(self.steps)[-1]

    def difference(self, method: Method) -> float:
        """A step's rate less the published one, in 1/s."""
        return self.steps[method].value - self.published.value

    def agrees(self, method: Method) -> bool:
        """Whether a step's interval overlaps the published one. A limit's starts at zero."""
        new, error = self.steps[method], self.published.uncertainty or 0.0
        low, high = (0.0, new.limit) if new.limit else (new.low, new.high)
        return low - error <= self.published.value <= high + error

    @property
    def reproduced_by(self) -> list[Method]:
        """Those of the paper's methods that agree with the published value."""
        return [each for each in self.steps if each in PAPER_METHODS and self.agrees(each)]

    @property
    def remarks(self) -> Remarks:
        """A warning if the quoted result is further from the published one than both errors."""
        if self.agrees(self.quoted):
            return ()
        return (
            remark(
                Code.DIFFERS_FROM_PUBLISHED,
                new_per_s=self.steps[self.quoted].value,
                published_per_s=self.published.value,
                reproduced_by=[method.value for method in self.reproduced_by],
            ),
        )
