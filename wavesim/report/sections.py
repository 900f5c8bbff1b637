"""What a result hands to a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any


@dataclass(frozen=True)
class Panel:
    """A part of a report: a figure or a table."""

    title: str
    caption: str
    content: Any


def html_table(title: str, rows: dict[str, str], notes: Sequence[str] = ()) -> str:
    """For a notebook."""
    left = ' style="text-align: left"'
    lines = [*rows.items(), *(("Note", note) for note in notes)]
    cells = (f"<tr><th{left}>{escape(k)}</th><td{left}>{escape(v)}</td></tr>" for k, v in lines)
    return f"<p><b>{escape(title)}</b></p><table>{''.join(cells)}</table>"
