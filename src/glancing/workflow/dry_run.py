"""What a run would redo, and why."""

from collections.abc import Collection, Iterator, Mapping

from glancing.errors import quote
from glancing.reading.messages import listing
from glancing.reanalysis.causes import Items, causes_of
from glancing.reanalysis.history import History
from glancing.reanalysis.snapshot import Item, MadeFrom, Provenance, beyond_defaults
from glancing.report.tables.as_json import settings_json
from glancing.report.terminal.changes import causes_text
from glancing.report.terminal.rows import aligned
from glancing.report.words.text import printable
from glancing.settings.keys import Settings
from glancing.workflow.project import DATASET_STEPS, Project, origin_of

_MOST_NAMED = 10  #: datasets in one sentence


def planned(project: Project, last: Items) -> Items:
    """Each dataset that is not refused, with what a run would make it from."""
    items = {}
    for folder, entry in project.config.entries.items():
        if project.refusal(folder):
            continue
        work = project.work(folder)
        settings = settings_json(Settings(**work.seen_by("report_dataset")))
        origin = MadeFrom(**origin_of(work))
        # Another library reruns nothing, and another version only if its code differs.
        was = last.get(("dataset", entry.name))
        is_same_code = was and was.provenance.made_from.code == origin.code
        origin.versions = {} if is_same_code else {"glancing": origin.versions["glancing"]}
        provenance = Provenance(digest="new", settings=beyond_defaults(settings), made_from=origin)
        item = Item(kind="dataset", name=entry.name, provenance=provenance)
        items[item.kind, item.name] = item
    return items


def _cause(item: Item, last: Items, now: Items, forced: bool) -> str:
    if not (was := last.get((item.kind, item.name))):
        return "it is new"
    if causes := causes_of(item, None, last, now):
        return causes_text(causes)
    if was.error is not None:
        return "it failed"
    return "it is forced" if forced else "a stored file is missing, or an input has another name"


def _lines(project: Project, steps: Mapping[str, Collection[str]], forced: bool) -> Iterator[str]:
    snapshot = History(project.results).last()
    last = snapshot.by_name() if snapshot else {}
    now, entries = planned(project, last), project.config.entries
    rerun = [(folder, entry.name) for folder, entry in entries.items() if folder in steps]
    yield f"A run would compute {len(rerun)} of {len(entries)} datasets{':' if rerun else '.'}"
    rows = []
    for folder, name in rerun:
        cause = _cause(now["dataset", name], last, now, forced)
        own = ", ".join(step for step in DATASET_STEPS if step in steps[folder])
        own = "all steps" if "ingest_data" in steps[folder] else own
        rows.append([name, f"{cause} ({own})"])
    yield from aligned(rows)
    for folder, entry in entries.items():
        if error := project.refusal(folder):
            yield f"{entry.name}: would fail: {error}"
    if gone := [quote(shelf.folder.name) for shelf in project.abandoned if shelf.listed()]:
        yield f"It would withdraw the results of {listing(gone, _MOST_NAMED)}."


def dry_run_text(project: Project, steps: Mapping[str, Collection[str]], forced: bool) -> str:
    """``steps`` has the rules that Snakemake would run, by the folder of their dataset."""
    return printable("\n".join(_lines(project, steps, forced)))
