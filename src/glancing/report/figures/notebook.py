"""Figures that show in a notebook, with no help from pyplot or from the user's backend."""

import base64
import html
import io
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Self

import matplotlib
from matplotlib.figure import Figure

from glancing.report.figures.style import FONT_TYPES, Plate, styled


def _png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    with styled():
        figure.savefig(stream, format="png", dpi=110)
    return stream.getvalue()


def _saved(figure: Figure, *arguments: Any, **options: Any) -> None:
    with matplotlib.rc_context(FONT_TYPES):
        Figure.savefig(figure, *arguments, **options)


def _ready(plate: Plate) -> Plate:
    figure = plate.figure
    figure.draw_without_rendering()  # ticks take their style when first drawn
    vars(figure).update(_repr_png_=partial(_png, figure), savefig=partial(_saved, figure))
    return plate


def shown(draw: Callable[[], Plate]) -> Figure:
    """One figure in the report's style."""
    with styled():
        return _ready(draw()).figure


class Gallery(dict[str, Figure]):
    """Figures by name."""

    captions: dict[str, str]

    @classmethod
    def of(cls, draw: Callable[[], Iterable[Plate]]) -> Self:
        """Draw plates in the report's style, and leave the user's own as it is."""
        with styled():
            plates = list(map(_ready, draw()))
        names = [(name, plate) for plate in plates for name in (plate.name, plate.also) if name]
        gallery = cls({name: plate.figure for name, plate in names})
        gallery.captions = {plate.name: plate.caption for plate in plates}
        return gallery

    def _repr_html_(self) -> str:
        captions: dict[Figure, str] = {}
        for name, figure in self.items():
            captions.setdefault(figure, self.captions.get(name, name))
        return "".join(
            f'<figure><img src="data:image/png;base64,{base64.b64encode(_png(figure)).decode()}">'
            f"<figcaption>{html.escape(caption)}</figcaption></figure>"
            for figure, caption in captions.items()
        )
