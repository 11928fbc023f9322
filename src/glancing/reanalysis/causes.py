"""Why a result may have moved: the differences in what it was made from."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from glancing.reanalysis.snapshot import (
    DEFAULTS,
    GAMMA,
    LOSS_RATE,
    PRESSURE,
    Item,
    Kind,
    Provenance,
)
from glancing.settings.steps import KEYS_OF

DATA, BASELINE, VERSION = "data", "baseline", "version"

Items = Mapping[tuple[Kind, str], Item]

#: These only sample an uncertainty or the paper's methods, so they move no other result.
_SAMPLING = {"seed", "bootstrap_samples"}


def _keys_of(*steps: str) -> set[str]:
    return {key for step in ("ingest_data", *steps) for key in KEYS_OF[step]}


#: The keys that can move a quantity.
_MOVED_BY = {
    LOSS_RATE: _keys_of("fit_decay") - _SAMPLING,
    GAMMA: (_keys_of("fit_joint") | {BASELINE}) - _SAMPLING,
    PRESSURE: _keys_of("fit_joint", "assess_pressure") - _SAMPLING,
}
_OF_PAPER = _keys_of("smooth_curves", "fit_published")
_OF_CALIBRATION = _MOVED_BY[PRESSURE] | {"gauge_pressure", "gauge_uncertainty"}


class Cause(NamedTuple):
    """A key, or `DATA`, `BASELINE` or `VERSION`."""

    name: str
    #: The old and the new value. None if only the content behind the name has changed.
    values: tuple[Any, Any] | None = None


def _versions(old: Provenance, new: Provenance) -> Iterator[Cause]:
    before, after = old.made_from, new.made_from
    changed = [x for x in after.versions if before.versions.get(x) not in (None, after.versions[x])]
    if changed:
        name = changed[0]  # glancing's own is the first
        yield Cause(VERSION, (f"{name} {before.versions[name]}", after.versions[name]))
    elif before.code != after.code and (old.digest and new.digest):
        yield Cause(VERSION)


def _differ(old: Any, new: Any) -> bool:
    """Whether both are recorded, and differ."""
    return old is not None and new is not None and old != new


def differences(old: Item, new: Item) -> list[Cause]:
    """All that differs in a dataset's own settings, files and code."""
    before, after = old.provenance, new.provenance
    found = []
    if before.settings is not None and after.settings is not None:
        keys = [key for key in DEFAULTS if old.setting(key) != new.setting(key)]
        found += [Cause(key, (old.setting(key), new.setting(key))) for key in keys]
    same_names = old.setting("transfer") == new.setting("transfer")
    potentials = before.made_from.potentials or {}, after.made_from.potentials or {}
    if same_names and any(_differ(x, potentials[1].get(gas)) for gas, x in potentials[0].items()):
        found.append(Cause("transfer"))
    if before.made_from.data and after.made_from.data:
        has_new_data = before.made_from.data != after.made_from.data
    else:
        has_new_data = _differ(before.input_sha256, after.input_sha256)
    return [*found, *[Cause(DATA)] * has_new_data, *_versions(before, after)]


def _bearing_on(causes: list[Cause], keys: Collection[str]) -> list[Cause]:
    return [each for each in causes if each.name in keys or each.name not in DEFAULTS]


def _of_dataset(name: str, old: Items, new: Items, keys: Collection[str]) -> list[Cause]:
    before, after = old["dataset", name], new["dataset", name]
    found = _bearing_on(differences(before, after), keys)
    baseline = after.setting(BASELINE)
    other: tuple[Kind, str] = ("dataset", baseline)
    same_dataset = before.setting(BASELINE) == baseline and other in old and other in new
    if BASELINE in keys and same_dataset:
        of_baseline = _bearing_on(differences(old[other], new[other]), _OF_CALIBRATION)
        if any(each.name != VERSION for each in of_baseline):
            found.append(Cause(BASELINE))
    return found


def _merged(causes: list[Cause]) -> list[Cause]:
    """Each once. It keeps its values if they are the same for all that have it."""
    by_name: dict[str, Cause] = {}
    for each in causes:
        by_name[each.name] = each if by_name.get(each.name, each) == each else Cause(each.name)
    return list(by_name.values())


def causes_of(item: Item, quantity: str | None, old: Items, new: Items) -> list[Cause]:
    """The differences that bear on a quantity of an item in both runs, or on any for None."""
    if item.kind == "calibration":
        keys: Collection[str] = _OF_CALIBRATION
    else:
        keys = _MOVED_BY.get(quantity, _OF_PAPER) if quantity else DEFAULTS
    if item.kind == "dataset":
        return _of_dataset(item.name, old, new, keys)

    def counting(items: Items) -> list[str]:
        members = items[item.kind, item.name].members
        return [name for name in members if items["dataset", name].error is None]

    before, after = counting(old), counting(new)
    in_both = [name for name in after if name in before]
    found = [cause for name in in_both for cause in _of_dataset(name, old, new, keys)]
    return _merged(found + [Cause(DATA)] * (set(before) != set(after)))
