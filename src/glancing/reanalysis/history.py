"""The records of the last two runs that differ, kept apart from the results."""

from contextlib import suppress
from pathlib import Path

from glancing.errors import GlancingError, InputError
from glancing.reanalysis.changes import Changes, changes
from glancing.reanalysis.snapshot import Snapshot, read_snapshot
from glancing.storage.atomic import write_text

DEPOSITED = "deposited"  #: in a deposit, the folder with the results that its author had


def _load(path: Path) -> Snapshot | None:
    if not path.is_file():
        return None
    try:
        return Snapshot.model_validate_json(path.read_bytes())
    except ValueError:
        raise InputError(
            f"{path}: it is damaged; the next change of the results mends it"
        ) from None


def _store(snapshot: Snapshot, path: Path) -> None:
    write_text(path, snapshot.model_dump_json(exclude_defaults=True))


def _with_last_numbers(now: Snapshot, last: Snapshot) -> Snapshot:
    """A dataset that fails keeps its last numbers, to compare with once it is mended."""
    old, items = last.by_name(), []
    for item in now.items:
        if item.error is not None and (was := old.get((item.kind, item.name))) and was.numbers:
            item = was.model_copy(update={"error": item.error})
        items.append(item)
    return Snapshot(items=items)


class History:
    """That of one results folder. A damaged record never stops a run."""

    def __init__(self, results: Path) -> None:
        self._results = results
        self._last, self._before = (results / ".history" / f"{x}.json" for x in ("last", "before"))

    def last(self) -> Snapshot | None:
        """The last run that finished. Without its record, the folder may still show it."""
        with suppress(GlancingError, OSError):
            if recorded := _load(self._last):
                return recorded
        with suppress(GlancingError, OSError):
            return read_snapshot(self._results)
        return None

    def before(self) -> Snapshot | None:
        """The run before the last. Before the first of a deposit came that of its author."""
        deposited = self._results.resolve().with_name(DEPOSITED)
        if not self._before.exists() and (deposited / "summary.csv").is_file():
            return read_snapshot(deposited)
        return _load(self._before)

    def begin(self) -> None:
        """Call this before a run withdraws any result."""
        if last := self.last():
            _store(last, self._last)
        else:
            self._last.unlink(missing_ok=True)

    def end(self) -> Changes | None:
        """Record the run that the folder now shows. Return its changes, if it has a forerunner."""
        with suppress(GlancingError, OSError):
            now = read_snapshot(self._results)
            if not (last := _load(self._last)):
                _store(now, self._last)
                return changes(deposited, now) if (deposited := self.before()) else None
            if (kept := _with_last_numbers(now, last)) != last:
                _store(last, self._before)
                _store(kept, self._last)
            return changes(last, now)
        return None
