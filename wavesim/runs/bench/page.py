"""The bench's page."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from wavesim.report.page import embedded, render, styled
from wavesim.runs.bench import plots
from wavesim.runs.bench.advice import Standing, standings
from wavesim.runs.bench.leaderboard import taking_part
from wavesim.runs.bench.sheet import MarkSheet
from wavesim.runs.bench.suite import BACKGROUND_SNRS_DB, TRIAL_S, VERSION, Suite
from wavesim.runs.bench.tasks import TASKS
from wavesim.signals.surrogates import ALPHA

_FACTORS = {"setting": "By setting", "case": "By kind of wave", "control": "By kind of control"}


@dataclass(frozen=True, eq=False)
class _TaskView:
    """What the page shows of a task."""

    standing: Standing
    #: By method, the best first and the cheats last: its rows of the leaderboard, by measure.
    rows: dict[str, pd.DataFrame]
    #: By title: methods by conditions.
    breakdowns: dict[str, pd.DataFrame]
    picture: str | None


def write_page(
    path: Path, suite: Suite, sheet: MarkSheet, tables: Mapping[str, pd.DataFrame]
) -> None:
    """One file, which needs no other."""
    board = tables["leaderboard"]
    limits = tables.get("limits")
    all_standings = standings(board)
    methods = [name for name, group in sheet.groups.items() if group != "cheat"]
    with styled():
        render(
            path,
            "bench.html.j2",
            suite=suite,
            suite_version=VERSION,
            background=suite.background and Path(suite.background).name,
            recordings=sheet.recordings,
            trials=f"{sheet.items['trial'].max() + 1} trials of {TRIAL_S} s",
            views=[_view(sheet, standing) for standing in all_standings],
            groups=sheet.groups,
            seconds=board.query("measure == 'seconds'").set_index("method")["value"],
            weaknesses={name: _weaknesses(sheet, all_standings, name) for name in methods},
            leaks=leaks(sheet),
            limits=limits,
            weakest_db=BACKGROUND_SNRS_DB[0],
            limits_picture=None if limits is None else embedded(plots.limits_figure(limits)),
        )


def leaks(sheet: MarkSheet) -> list[str]:
    """The cheats whose area under the ROC curve is not that of chance, after Bonferroni."""
    scores = {}
    for task in TASKS:
        items = sheet.items[task.chosen(sheet.items)]
        for method, marks in taking_part(sheet, task).items():
            if sheet.groups.get(method, "cheat") == "cheat" and (roc := task.roc(items, marks)):
                own, *draws = roc.areas
                name = f"{method} ({task.name} per {task.level}: {own:.2f})"
                scores[name] = abs(own - 0.5) / (np.std(draws) + 1e-6), roc.groups
    return [
        name
        for name, (score, groups) in scores.items()
        if 2 * stats.t.sf(score, max(groups - 1, 1)) * len(scores) < ALPHA
    ]


def _view(sheet: MarkSheet, standing: Standing) -> _TaskView:
    task = standing.task
    ranked = standing.ranked.index.tolist()
    order = list(dict.fromkeys([*ranked, *standing.overall(task.headline).index]))
    overall = standing.rows[standing.rows["factor"] == "all"].set_index("measure")
    breakdowns = {}
    for factor, title in _FACTORS.items():
        for measure in (task.headline, *["false_alarm_rate"] * (factor == "control")):
            part = standing.rows[
                (standing.rows["factor"] == factor) & (standing.rows["measure"] == measure)
            ]
            if part["condition"].nunique() > 1:
                table = part.pivot_table("value", "method", "condition", sort=False)
                breakdowns[f"{title}: {task.measures[measure].lower()}"] = table.reindex(ranked)
    return _TaskView(
        standing,
        {method: overall[overall["method"] == method] for method in order},
        breakdowns,
        embedded(plots.roc_figure(sheet, task, ranked)) if task.is_there else None,
    )


def _weaknesses(sheet: MarkSheet, all_standings: list[Standing], method: str) -> dict[str, str]:
    """By task, and then why it gave no answer."""
    found = {
        f"{each.task.question} Per {each.task.level}": "; ".join(words) + "."
        for each in all_standings
        if (words := each.weaknesses(method))
    }
    errors = sheet.calls.loc[sheet.calls["method"] == method, "error"].value_counts()
    for error, count in errors.head(3).items():
        found[f"“{str(error)[:300]}”"] = f"no answer to {count} of the recordings."
    return found
