"""What moved between two runs, and what a run would redo."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from glancing.errors import quote, shortened
from glancing.reading.messages import listing
from glancing.reanalysis.causes import BASELINE, DATA, VERSION, Cause
from glancing.reanalysis.changes import Changes, Move, Turn
from glancing.reanalysis.snapshot import (
    FACTOR,
    GAMMA,
    LOSS_RATE,
    PRESSURE,
    RATE_COEFFICIENT,
    Item,
    Number,
)
from glancing.report.terminal.rows import aligned
from glancing.report.words.text import printable
from glancing.units import concise

_NAMES = {
    GAMMA: "Γ (1/s)",
    LOSS_RATE: "loss rate (1/s)",
    PRESSURE: "pressure (Pa)",
    FACTOR: "calibration factor",
    RATE_COEFFICIENT: "⟨σv⟩ (m³/s)",
}
#: For a cause that has no values to show.
_CONTENT = {
    DATA: "the data",
    BASELINE: "the baseline",
    VERSION: "the version of glancing",
    "transfer": "the file of transfer",
}
_NOT_RECORDED = "not recorded"
_MOST_NAMED = 5  #: in one sentence
_WIDEST_NAME = 40  #: characters


def _value(value: Any) -> str:
    if isinstance(value, dict):
        value = ", ".join(f"{key}: {each}" for key, each in value.items()) or None
    elif isinstance(value, list):
        value = ", ".join(map(str, value))
    return "not set" if value is None else shortened(str(value), _WIDEST_NAME)


def causes_text(causes: Iterable[Cause]) -> str:
    """As in ``trap: not set → box; the data``."""
    return "; ".join(
        f"{name}: {' → '.join(map(_value, values))}" if values else _CONTENT.get(name, name)
        for name, values in causes
    )


def _name(item: Item) -> str:
    name = shortened(printable(item.name).replace("\n", " "), _WIDEST_NAME)
    return f"mean {name}" if item.kind == "mean" else name


def _number(number: Number | None) -> str:
    return concise(number.value, number.total or 0.0, two_digits=True) if number else "none"


def _row(move: Move) -> list[str]:
    method = move.quantity.removesuffix(f"_{GAMMA}")
    shift = move.shift_in_totals
    return [
        _name(move.item),
        _NAMES.get(move.quantity, f"Γ of {method} (1/s)"),
        _number(move.old),
        _number(move.new),
        "" if shift is None else f"{float(f'{shift:.2g}'):+g}",
        causes_text(move.causes) or _NOT_RECORDED,
    ]


def _move_lines(moves: Sequence[Move], most: int | None) -> Iterator[str]:
    shown, rest = moves[:most], moves[len(moves[:most]) :]
    yield from aligned([["", "", "old", "new", "in totals", "cause"], *map(_row, shown)])
    if rest:
        largest = abs(rest[0].shift_in_totals or 0.0)
        yield f"  and {len(rest)} more, by up to {largest:.2g} totals; `glancing compare` has all"
    if not all(move.causes for move in shown):
        yield (
            f"A cause is {_NOT_RECORDED} without a dataset's result.json. Before version 0.5, that "
            "also left out a potential's content, the values after @, and changes within a version."
        )


def _turn_lines(turns: Sequence[Turn], most: int | None) -> Iterator[str]:
    for label, chosen in (
        ("Came", [each for each in turns if each.old is None]),
        ("Went", [each for each in turns if each.new is None]),
        ("No longer failing", [each for each in turns if each.old and each.new == "ok"]),
    ):
        if chosen:
            names = [quote(_name(each.item)) for each in chosen]
            yield f"{label}: {listing(names, _MOST_NAMED if most else len(names))}"
    failing = [each for each in turns if each.old and each.new == "failed"]
    for each in failing[:most]:
        after = f", after a change of {causes_text(each.causes)}" if each.causes else ""
        error = "" if most else f": {each.item.error}"  # a run gives each failure's cause anyway
        yield f"Now fails: {quote(_name(each.item))}{after}{error}"
    if more := len(failing) - len(failing[:most]):
        yield f"  and {more} more"


def changes_text(changes: Changes, since: str, most: int | None = None) -> str:
    """The moves, or the ``most`` largest of them, and what came, went or fails."""
    moved = len({(move.item.kind, move.item.name) for move in changes.moves})
    if moved:
        lines = [f"Compared with {since}, {moved} of {changes.compared} results moved:"]
        lines += _move_lines(changes.moves, most)
    else:
        lines = [f"Compared with {since}, none of {changes.compared} results moved."]
    if names := [quote(_name(item)) for item in changes.other_totals]:
        lines.append(f"Only the uncertainty changed in {listing(names, _MOST_NAMED)}")
    return printable("\n".join([*lines, *_turn_lines(changes.turns, most)]))
