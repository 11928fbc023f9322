"""The deposit: all that it takes to rerun a project elsewhere, and the numbers to expect."""

import hashlib
import io
import platform
import tarfile
import time
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from glancing.errors import InputError, PassingError
from glancing.reanalysis.causes import differences
from glancing.reanalysis.history import DEPOSITED
from glancing.reanalysis.snapshot import read_snapshot
from glancing.storage.atomic import replacing, require_new, why_unwritable
from glancing.storage.digests import file_digest
from glancing.storage.shelf import OVERVIEW
from glancing.workflow.dry_run import planned
from glancing.workflow.project import CHANGED, Project
from glancing.workflow.relocation import Relocation

#: A file to copy, or the text of one.
Content = Path | str

_COMPRESSIONS = {".tar.gz": "gz", ".tgz": "gz", ".tar.bz2": "bz2", ".tar.xz": "xz", ".tar": ""}
_RESERVED = {"config.yaml", "readme.md", "requirements.txt", "sha256sums", "results", DEPOSITED}
_README = """\
# Data and settings for glancing {version}

`config.yaml` names each dataset's files and settings. Any sheet is here for the record.
`{deposited}/` has the results that the authors had: open `report.html` there, or `summary.csv`.
The datasets' own pages and figures are left out, since a run makes them again.

To rerun it, install glancing {version} with the libraries in `requirements.txt`. The authors
used Python {python}. Then, in this folder:

    sha256sum -c SHA256SUMS
    glancing run
    glancing compare {deposited} results

The last command lists any result that differs from the deposited one, with the cause.
"""


def _compression(path: Path) -> str:
    for suffix, compression in _COMPRESSIONS.items():
        if path.name.lower().endswith(suffix):
            return compression
    raise InputError(f"{path}: a deposit's name ends in one of {', '.join(_COMPRESSIONS)}")


def check_name(path: Path) -> None:
    """Refuse a name that cannot be used, before the run that may take hours."""
    _compression(path)
    require_new(path)
    if error := why_unwritable(path.parent):
        raise error


def _requirements() -> str:
    """The installed version of all that glancing needs. A build's label, as in +cpu, is cut."""
    found: dict[str, str] = {}
    pending = [Requirement("glancing")]
    while pending:
        wanted = pending.pop()
        if (name := canonicalize_name(wanted.name)) in found:
            continue
        try:
            installed = metadata.distribution(name)
        except metadata.PackageNotFoundError:
            continue
        found[name] = installed.version.partition("+")[0]
        extras = [{"extra": extra} for extra in wanted.extras or [""]]
        for each in map(Requirement, installed.requires or ()):
            if not each.marker or any(map(each.marker.evaluate, extras)):
                pending.append(each)
    own = f"# For glancing=={found.pop('glancing')}\n"
    return own + "".join(f"{name}=={version}\n" for name, version in sorted(found.items()))


def _results(project: Project) -> Iterator[Path]:
    """The tables, the overview, and each dataset's numbers with what they were made from."""
    of_overview = project.shelf(OVERVIEW).ours()
    yield from (path for path in of_overview if path.parent == project.results)
    for folder in project.config.entries:
        if (path := project.results / folder / "result.json").is_file():
            yield path


def _require_current(project: Project) -> None:
    """The results must be those of the files that go with them."""
    shown = read_snapshot(project.results).by_name()
    for key, item in planned(project, shown).items():
        if key not in shown or differences(shown[key], item):
            raise PassingError(f"no deposit is written: {CHANGED}")
        if not shown[key].provenance.digest:
            raise PassingError(f"no deposit is written: {item.name} did not finish; run again")


def _contents(project: Project) -> dict[str, Content]:
    moved = Relocation(project, _RESERVED)
    readme = _README.format(
        version=metadata.version("glancing"), python=platform.python_version(), deposited=DEPOSITED
    )
    contents: dict[str, Content] = {"README.md": readme, "requirements.txt": _requirements()}
    contents |= dict(moved.sheet()) | moved.files | {"config.yaml": moved.config_text()}
    for path in _results(project):
        name = f"{DEPOSITED}/{path.relative_to(project.results).as_posix()}"
        contents[name] = moved.scrubbed(path.read_bytes().decode())
    return contents


def _checksums(contents: Mapping[str, Content]) -> Iterator[str]:
    for name, content in contents.items():
        if isinstance(content, Path):
            yield f"{file_digest(content)}  {name}\n"
        else:
            yield f"{hashlib.sha256(content.encode()).hexdigest()}  {name}\n"


def _add(archive: tarfile.TarFile, name: str, content: Content) -> None:
    """The file gets no owner."""
    with content.open("rb") if isinstance(content, Path) else io.BytesIO(content.encode()) as data:
        member = tarfile.TarInfo(name)
        member.size, member.mtime = data.seek(0, io.SEEK_END), int(time.time())
        data.seek(0)
        archive.addfile(member, data)


def write_deposit(project: Project, path: Path) -> None:
    """Write that of a finished run."""
    contents = _contents(project)
    contents["SHA256SUMS"] = "".join(_checksums(contents))
    mode: Any = f"w:{_compression(path)}"
    with replacing(path) as partial:
        with partial.open("wb") as file, tarfile.open(path.name, mode, file) as archive:
            for name, content in contents.items():
                _add(archive, name, content)
        _require_current(project)
        require_new(path)
