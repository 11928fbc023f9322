"""What one dataset needs of files and of tables. Nothing is computed here."""

from functools import cached_property
from pathlib import Path
from typing import Any

from glancing.errors import InputError
from glancing.reading.sources import GroupOf
from glancing.settings.gases import KINDS, Gas, resolve_gases
from glancing.settings.keys import Dataset
from glancing.settings.steps import seen_by
from glancing.stages.trace_orbits import orbits_key
from glancing.storage.digests import digest, file_digest, table_digest
from glancing.storage.memory import NO_MEMORY


def table_name(gas: Gas) -> str:
    """The name of a gas's table. Datasets that need the same table arrive at the same name."""
    sensor = gas.sensor.name if gas.sensor else "sensor"
    return f"{sensor}-{gas.name}-{gas.kind}-{table_digest(gas.content())}"


class Work:
    """A dataset whose settings are sound, with what it needs of the tables."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self.tables: dict[str, Gas] = {}  #: by their names; empty if the settings give no P_t
        self.orbits: list[str] = []  #: the name of the traced orbits, if the settings ask for them
        self.lacks: str | None = None  #: why these cannot be made; a loss rate can do without
        try:
            gases = resolve_gases(dataset.settings)
            self.tables = {table_name(gas): gas for gas in gases}
            if key := orbits_key(dataset.files, dataset.settings, gases):
                self.orbits = [f"orbits-{key}"]
        except InputError as error:
            self.lacks = str(error)
        except MemoryError:  # the orbits' key may need the data
            raise InputError(NO_MEMORY) from None

    @cached_property
    def sources(self) -> list[Any]:
        """Each raw file's content and name, but not its folder. A group has only its own part."""
        files = self.dataset.files
        digests = (x.digest if isinstance(x, GroupOf) else file_digest(x.path) for x in files)
        return [(key, file.path.name, *file[1:]) for key, file in zip(digests, files, strict=True)]

    @property
    def shared(self) -> list[str]:
        """The names of the files in ``tables/`` that this dataset needs."""
        return [*self.tables, *self.orbits]

    @property
    def potentials(self) -> dict[str, str]:
        """By gas, a digest of the user's own potential or table."""
        transfer = self.dataset.settings.transfer
        texts = transfer.values() if isinstance(transfer, dict) else [transfer]
        if not any(text and text not in KINDS for text in texts):
            return {}
        return {
            gas.name: digest(gas.interaction.model_dump() if gas.interaction else gas.content())
            for gas in self.tables.values()
            if gas.kind != "universal"
        }

    def seen_by(self, step: str) -> dict[str, Any]:
        """A step's settings. Only a file's name counts, so that a project can move."""
        seen = seen_by(step, self.dataset.settings)
        if isinstance(transfer := seen.get("transfer"), dict):
            seen["transfer"] = {gas: Path(text).name for gas, text in transfer.items()}
        elif transfer:
            seen["transfer"] = Path(transfer).name
        return seen
