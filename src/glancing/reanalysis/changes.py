"""What differs between two runs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from glancing.reanalysis.causes import Cause, Items, causes_of
from glancing.reanalysis.snapshot import GAMMA, Item, Number, Snapshot

#: A shift of fewer totals is none. Another processor or library moves the last digits of a fit.
LEAST_SHIFT = 0.001
_LEAST_SHARE = 1e-6  #: the same for a number with no uncertainty, relative to itself
_OTHER_TOTAL = 1.1  #: the factor from which a change of an uncertainty shows in its first digits


class Move(NamedTuple):
    """A number that moved, came or went."""

    item: Item
    quantity: str
    old: Number | None
    new: Number | None
    causes: list[Cause]

    @property
    def shift_in_totals(self) -> float | None:
        """In units of the old total uncertainty, which is the one that was quoted."""
        if not (self.old and self.new and (total := self.old.total or self.new.total)):
            return None
        return (self.new.value - self.old.value) / total


class Turn(NamedTuple):
    """An item that came, went, now fails or no longer does. A status is ok, failed or None."""

    item: Item
    old: str | None
    new: str | None
    causes: list[Cause]


@dataclass(frozen=True)
class Changes:
    """All that differs. The largest moves come first."""

    moves: list[Move]
    turns: list[Turn]
    other_totals: list[Item]  #: these have a number that stayed, with another uncertainty
    compared: int  #: items with numbers in both runs

    def as_json(self) -> list[dict[str, Any]]:
        """An object for each move, and then one for each turn."""
        objects = [
            _object(each, each.quantity, each.old and each.old.value, each.new and each.new.value)
            | {"shift_in_totals": each.shift_in_totals}
            for each in self.moves
        ]
        return objects + [
            _object(each, "status", each.old, each.new)
            | {"shift_in_totals": None, "error": each.item.error if each.new else None}
            for each in self.turns
        ]


def _object(change: Move | Turn, quantity: str, old: Any, new: Any) -> dict[str, Any]:
    return {
        "dataset": change.item.name,
        "kind": change.item.kind,
        "quantity": quantity,
        "old": old,
        "new": new,
        "causes": [each.name for each in change.causes],
        "values": {each.name: list(each.values) for each in change.causes if each.values},
    }


def _has_moved(old: Number | None, new: Number | None) -> bool:
    if not (old and new):
        return old != new
    total = old.total or new.total
    return abs(new.value - old.value) > (LEAST_SHIFT * total if total else _LEAST_SHARE * old.value)


def _has_other_total(old: Number, new: Number) -> bool:
    smaller, larger = sorted((old.total or 0.0, new.total or 0.0))
    return larger > _OTHER_TOTAL * smaller


def _moves(before: Item, after: Item, old: Items, new: Items) -> list[Move]:
    """The paper's methods are named only where they moved and Γ did not."""
    numbers = {
        quantity: (before.numbers.get(quantity), after.numbers.get(quantity))
        for quantity in before.numbers | after.numbers
    }
    moved = [quantity for quantity, pair in numbers.items() if _has_moved(*pair)]
    if GAMMA in moved:
        moved = [quantity for quantity in moved if not quantity.endswith(f"_{GAMMA}")]
    return [
        Move(
            after,
            quantity,
            *numbers[quantity],
            causes_of(after, quantity, old, new) or causes_of(after, None, old, new),
        )
        for quantity in moved
    ]


def _status(item: Item | None) -> str | None:
    if not item:
        return None
    return "ok" if item.error is None else "failed"


def _size(move: Move) -> float:
    return abs(move.shift_in_totals or 0.0)


def changes(earlier: Snapshot, later: Snapshot) -> Changes:
    """Compare two runs."""
    old, new = earlier.by_name(), later.by_name()
    moves, turns, other_totals, compared = [], [], [], 0
    for key, item in (old | new).items():
        before, after = old.get(key), new.get(key)
        if _status(before) != _status(after):
            causes = causes_of(item, None, old, new) if before and after else []
            turns.append(Turn(item, _status(before), _status(after), causes))
        if not (before and after and before.numbers and after.numbers):
            continue
        compared += 1
        moves += (own := _moves(before, after, old, new))
        in_both = before.numbers.keys() & after.numbers.keys()
        if not own and any(_has_other_total(before.numbers[x], after.numbers[x]) for x in in_both):
            other_totals.append(after)
    return Changes(sorted(moves, key=_size, reverse=True), turns, other_totals, compared)
