"""Keep a spreadsheet from running a user's text as a formula."""

from typing import Any


def inert(cell: Any) -> Any:
    """Put an apostrophe before text that starts like a formula. Numbers stay as they are."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        try:
            float(cell)
        except ValueError:
            return f"'{cell}"
    return cell


def as_typed(cell: str) -> str:
    """A file's cell without the apostrophe that `inert` gave it."""
    return cell[1:] if cell.startswith("'") and inert(cell[1:]) == cell else cell
