"""report.html: one page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib import style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from wavesim.report.sections import Panel
from wavesim.version import __version__

_STYLE: Any = {"axes.spines.top": False, "axes.spines.right": False}


@dataclass(frozen=True)
class Subject:
    """What a report is about."""

    title: str
    description: str
    notes: Sequence[str]
    #: For a simulation: what draws it, and its scenario.
    setup: Callable[[], Panel] | None = None
    scenario: str = ""


def render(path: Path, template: str, **content: Any) -> None:
    """Write a page. Whatever is put into it is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("wavesim.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    environment.filters["figure"] = _figure
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template(template).render(content, version=__version__)
    path.write_text(page, "utf-8", errors="replace")


@contextmanager
def styled() -> Iterator[None]:
    """The style of every picture on a page, whatever the user's own is."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # Of users' names; the page has them.
        yield


def embedded(figure: Figure) -> str:
    """As the source of an image."""
    canvas, image = FigureCanvasAgg(figure), io.BytesIO()
    canvas.draw()
    pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    pixels.save(image, "png", compress_level=3)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def drawn(panel: Panel) -> Panel:
    return (
        replace(panel, content=embedded(panel.content))
        if isinstance(panel.content, Figure)
        else panel
    )


def _figure(value: float | None, pattern: str) -> str:
    """A number, or a dash where there is none."""
    return "–" if value is None or value != value else format(value, pattern)
