"""Self-contained HTML pages. Jinja escapes all text."""

import math
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from glancing.inference.results import values
from glancing.remarks import Code
from glancing.report.figures.style import Plate, store, styled
from glancing.report.tables import gum
from glancing.report.terminal import several
from glancing.report.words import advice, gauge_text, messages, model_text, text
from glancing.report.words.paragraph import methods_paragraph
from glancing.storage.atomic import replacing, write_text
from glancing.storage.digests import versions
from glancing.storage.shelf import list_contents
from glancing.units import concise, rounded

_TEMPLATES = Environment(
    loader=PackageLoader("glancing", "report/pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_TEMPLATES.globals.update(
    advice=advice,
    gauge_text=gauge_text,
    gum=gum,
    messages=messages,
    model_text=model_text,
    methods_paragraph=methods_paragraph,
    several=several,
    text=text,
    rounded=rounded,
    value_of=values.value_of,
    concise=concise,
    isnan=math.isnan,
    Code=Code,
)


def warm_up() -> None:
    """Compile the templates now, so that forked jobs need not."""
    for name in _TEMPLATES.list_templates(["html"]):
        _TEMPLATES.get_template(name)


def render(template: str, **content: Any) -> str:
    """Fill in one of the templates beside this file."""
    page = _TEMPLATES.get_template(template)
    return page.render(versions=versions(), **content)


def write_page(
    template: str, draw: Callable[[], Iterable[Plate]], outputs: Mapping[str, Path], **content: Any
) -> None:
    """Write figures to the folder ``outputs["figures"]``, and their page to ``"report.html"``."""
    with styled(), replacing(outputs["figures"]) as folder:
        folder.mkdir()
        figures = [store(plate, folder) for plate in draw()]
        list_contents(folder)
    write_text(outputs["report.html"], render(template, figures=figures, **content))
