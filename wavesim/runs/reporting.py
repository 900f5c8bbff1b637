"""A report of results."""

from collections.abc import Sequence
from pathlib import Path

from wavesim import progress
from wavesim.methods.flow import properties
from wavesim.methods.flow.map.clips import player_data
from wavesim.methods.flow.map.plots import Analysis
from wavesim.methods.flow.plots import Shown
from wavesim.report.page import Subject, drawn, render, styled


def write_report(path: Path, subject: Subject, results: Sequence[Shown]) -> None:
    """Draw every figure and write the page."""
    sections = []
    with progress.step("Drawing the report", len(results) + 1) as advance, styled():
        setup = drawn(subject.setup()) if subject.setup else None
        for result in results:
            advance(1)
            parts = {"summary": result.summary(), "headlines": result._headlines()}
            sections.append(
                parts | {"result": result, "panels": list(map(drawn, result._panels()))}
            )
        player = player_data([result for result in results if isinstance(result, Analysis)])
    content = {"subject": subject, "setup": setup, "sections": sections, "player": player}
    render(path, "report.html.j2", **content, limits=properties)
