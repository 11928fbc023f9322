"""What each dataset of a config needs, or why it cannot be analysed. Nothing is computed here."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from glancing.errors import GlancingError, InputError
from glancing.reading.schema import suggest
from glancing.reading.sources import GroupOf
from glancing.settings.config import read_config
from glancing.settings.gases import Gas, resolve_gases
from glancing.settings.keys import Dataset
from glancing.settings.steps import seen_by
from glancing.stages.trace_orbits import orbits_key
from glancing.storage.digests import file_digest, table_digest
from glancing.storage.memory import NO_MEMORY


def table_name(gas: Gas) -> str:
    """The name of a gas's table. Datasets that need the same table arrive at the same name."""
    sensor = gas.sensor.name if gas.sensor else "sensor"
    return f"{sensor}-{gas.name}-{gas.kind}-{table_digest(gas.content())}"


class _Needs(NamedTuple):
    tables: dict[str, Gas]
    orbits: list[str]
    lacks: str | None


@dataclass(frozen=True)
class Work:
    """A dataset whose settings are sound. Its files are opened once, and only when they count."""

    dataset: Dataset

    @cached_property
    def sources(self) -> list[Any]:
        """Each raw file's content and name, but not its folder. A group has only its own part."""
        files = self.dataset.files
        digests = (x.digest if isinstance(x, GroupOf) else file_digest(x.path) for x in files)
        return [(key, file.path.name, *file[1:]) for key, file in zip(digests, files, strict=True)]

    @cached_property
    def _needs(self) -> _Needs:
        files, settings = self.dataset.files, self.dataset.settings
        tables: dict[str, Gas] = {}
        try:
            gases = resolve_gases(settings)
            tables = {table_name(gas): gas for gas in gases}
            key = orbits_key(files, settings, gases)
        except InputError as error:
            return _Needs(tables, [], str(error))
        except MemoryError:  # the orbits' key may need the data
            raise InputError(NO_MEMORY) from None
        return _Needs(tables, [f"orbits-{key}"] if key else [], None)

    @property
    def tables(self) -> dict[str, Gas]:
        """The gases by the names of their tables. It is empty if the settings give no P_t."""
        return self._needs.tables

    @property
    def orbits(self) -> list[str]:
        """The name of the traced orbits, if the settings ask for them."""
        return self._needs.orbits

    @property
    def lacks(self) -> str | None:
        """Why the tables or the orbits cannot be made. A loss rate can do without them."""
        return self._needs.lacks

    def open_files(self) -> None:
        """Raise the error of any file that cannot be read."""
        _ = self.sources, self._needs

    @property
    def shared(self) -> list[str]:
        """The names of the files in ``tables/`` that this dataset needs."""
        return [*self.tables, *self.orbits]

    def seen_by(self, step: str) -> dict[str, Any]:
        """A step's settings. Only a file's name counts, so that a project can move."""
        seen = seen_by(step, self.dataset.settings)
        if isinstance(transfer := seen.get("transfer"), dict):
            seen["transfer"] = {gas: Path(text).name for gas, text in transfer.items()}
        elif transfer:
            seen["transfer"] = Path(transfer).name
        return seen


class Agenda:
    """A config's datasets, by the names of their folders. Each is looked at only when asked for."""

    def __init__(self, config_path: Path) -> None:
        self.config_path, self.config = config_path, read_config(config_path)
        self.work = cache(self.fresh_work)
        self.refusal = cache(self._refusal)
        self._folders = {entry.name: folder for folder, entry in self.config.entries.items()}

    def fresh_work(self, folder: str) -> Work:
        """One dataset as it is now."""
        dataset = self.config.entries[folder].dataset()
        if dataset.settings.baseline_dataset == dataset.name:  # a default, and not for itself
            settings = dataset.settings.model_copy(update={"baseline": None})
            dataset = replace(dataset, settings=settings)
        return Work(dataset)

    def _refusal(self, folder: str) -> GlancingError | None:
        """Why a dataset is left out of this run, if it is."""
        try:
            self.work(folder).open_files()
        except GlancingError as error:
            return error
        return None

    def baseline(self, folder: str) -> tuple[str | None, str | None]:
        """The folder of the dataset's baseline if it has one, or else why that cannot be used."""
        if (name := self.work(folder).dataset.settings.baseline_dataset) is None:
            return None, None
        if (other := self._folders.get(name)) is None:
            hint = suggest(name, self._folders)
            return None, f"baseline: {name!r} is neither a rate with a unit nor a dataset{hint}"
        cause: GlancingError | str | None = self.refusal(other)
        if not cause and self.work(other).dataset.settings.baseline_dataset:
            cause = "it has a baseline dataset of its own"
        return (None, f"its baseline {name!r} cannot be used: {cause}") if cause else (other, None)
