"""A study's page."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from wavesim.errors import listed
from wavesim.methods.profile import WAVE_NUMBERS
from wavesim.report.page import drawn, embedded, methods_paragraph, render, styled
from wavesim.report.sections import Panel, number_text
from wavesim.runs.study import plots
from wavesim.runs.study.findings import Finding, measure_label, where
from wavesim.runs.study.inference import Outcome
from wavesim.runs.study.power import DRAWS
from wavesim.runs.study.results import StudyResults
from wavesim.runs.study.samples import DIRECTION
from wavesim.signals.surrogates import ALPHA

_MOST_FIGURES = 8
_MOST_CURVES = 6
_MOST_SAMPLES = 8
_UNIT = "Participants were the unit of all group tests, which were two-sided."
_WITHIN = "Effects within participants were tested by flipping their signs at random."
_BETWEEN = "Independent samples were compared by permuting their labels, with Welch's t."
_DIRECTIONS = "Directions were tested as unit vectors."
_CORRECTION = (
    "The p-values were corrected by the maximum statistic over places, times and measures (Nichols "
    "and Holmes, 2002), and by Bonferroni's rule over contrasts."
)
_WAVE_VECTOR = (
    "The wave vector, which is minus the phase gradient of the band's analytic signal, was "
    "weighted by power and averaged over trials at the sites of the 10-10 system."
)


@dataclass(frozen=True, eq=False)
class _AnalysisView:
    """What the page shows of one analysis."""

    title: str
    findings: list[Finding]
    picture: str | None
    effects: list[Panel]
    #: By the title of a contrast.
    tests: dict[str, list[dict[str, object]]]
    power: Panel | None
    #: A row for each recording and condition.
    answers: list[dict[str, str]]


def write_page(path: Path, title: str, methods: str, results: StudyResults) -> None:
    """One file, which needs no other. ``methods`` says how any simulated signals were made."""
    done = results.samples.measured
    sentences = [methods, _on_the_data(results), *_on_the_choices(results)]
    sentences += [sentence for each in done for sentence in each.row["methods"]]
    if any(WAVE_NUMBERS[0] in each.row["courses"] for each in done):
        sentences.append(_WAVE_VECTOR)
    with styled():
        caps = plots.caps_figure(done)
        render(
            path,
            "study.html.j2",
            title=title,
            description=results.description,
            notes=results.notes,
            views=[_view(results, index) for index in range(len(results.settings))],
            quality=_quality_rows(results.quality),
            has_groups=any(results.samples.groups.values()),
            caps=caps and embedded(caps),
            **methods_paragraph([*sentences, *_on_the_tests(results.outcomes)]),
        )


def _quality_rows(quality: pd.DataFrame) -> list[dict[str, object]]:
    rows = quality.to_dict("records")
    return [{key: "–" if pd.isna(cell) else cell for key, cell in row.items()} for row in rows]


def _on_the_data(results: StudyResults) -> str:
    done = results.quality[results.quality["status"] == "done"]

    def span(column: str) -> str:
        low, high = done[column].min(), done[column].max()
        return f"{low:.4g}" if f"{low:.4g}" == f"{high:.4g}" else f"{low:.4g} to {high:.4g}"

    trials = f"{span('trials')} trials, " if done["trials"].max() > 1 else ""
    return (
        f"We analysed {results.description.rstrip('.')} ({span('channels')} channels at "
        f"{span('sampling_hz')} Hz; {trials}{span('seconds')} s for each recording and condition)."
    )


def _on_the_choices(results: StudyResults) -> Iterator[str]:
    if failed := results.quality.query("status == 'failed'")["recording"].nunique():
        yield f"Of the files, {failed} could not be analysed, wholly or in part."
    for settings in results.settings:
        if settings.events:
            yield f"Trials were those of the events {listed(settings.events)}."
        if settings.window_s:
            yield "The time from {:g} to {:g} s was analysed.".format(*settings.window_s)
    if results.intervals_s:
        spans = (f"{name} ({a:g} to {b:g} s)" for name, (a, b) in results.intervals_s.items())
        yield f"The intervals were {listed(spans)}."


def _on_the_tests(outcomes: Sequence[Outcome]) -> list[str]:
    applies = {
        _UNIT: bool(outcomes),
        _WITHIN: any(each.contrast.are_paired for each in outcomes),
        _BETWEEN: any(not each.contrast.are_paired for each in outcomes),
        _DIRECTIONS: any(each.measure == DIRECTION for each in outcomes),
        _CORRECTION: bool(outcomes),
    }
    return [sentence for sentence, is_true in applies.items() if is_true]


def _view(results: StudyResults, index: int) -> _AnalysisView:
    outcomes = [each for each in results.outcomes if each.contrast.analysis == index]
    tests: dict[str, list[dict[str, object]]] = {}
    for outcome in outcomes:
        against = ", against zero" if outcome.contrast.kind == "zero" else ""
        tests.setdefault(outcome.contrast.title + against, []).append(_test_row(outcome))
    figure = plots.group_figure(_samples(results, index))
    answers = [
        each.labels | {"recording": each.member.name, "text": each.row["answer"]}
        for each in results.samples.measured
        if each.row["analysis"] == index
    ]
    return _AnalysisView(
        title=results.settings[index].label,
        findings=results.findings(index),
        picture=embedded(figure) if figure else None,
        effects=[drawn(_effect_panel(outcome)) for outcome in _worth_drawing(outcomes)],
        tests=tests,
        power=None if results.power is None else _power_panel(results.power, index),
        answers=answers,
    )


def _samples(results: StudyResults, index: int) -> dict[str, pd.DataFrame]:
    samples = results.samples
    matrices = {}
    for condition in samples.conditions(index):
        matrix = samples.matrix(index, condition)
        for group, rows in matrix.groupby(matrix.index.map(samples.groups), sort=False):
            matrices[f"{group}: {condition}" if group else condition] = rows
    return dict(list(matrices.items())[:_MOST_SAMPLES])


def _test_row(outcome: Outcome) -> dict[str, object]:
    row = outcome.row()
    pattern = ".0f" if outcome.measure == DIRECTION else ".3g"
    figures = {
        key: number_text(row.get(key), pattern)
        for key in ("first_mean", "second_mean", "effect", "low", "high")
    }
    place = f"peak at {where(row)}" if outcome.is_local else "overall"
    is_significant = row["p_corrected"] < ALPHA
    words = {"measure": measure_label(outcome.measure), "where": place}
    return row | figures | words | {"is_significant": is_significant}


def _worth_drawing(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Significant comparisons, and each contrast's strongest. A local test's figure shows more."""
    drawable = [e for e in outcomes if e.measure != DIRECTION and e.contrast.kind != "zero"]
    drawable.sort(
        key=lambda each: (each.p_corrected.min(), each.scope == "times", each.test.p_value.min())
    )
    local = {(each.contrast, each.measure): each for each in drawable[::-1] if each.is_local}
    chosen: dict[tuple[object, str], Outcome] = {}
    for each in drawable:
        is_first = all(other.contrast is not each.contrast for other in chosen.values())
        if is_first or each.p_corrected.min() < ALPHA:
            key = each.contrast, each.measure
            chosen.setdefault(key, local.get(key, each))
    return list(chosen.values())[:_MOST_FIGURES]


def _effect_panel(outcome: Outcome) -> Panel:
    caption = "Each participant's mean."
    if outcome.is_local:
        caption = (
            f"Participants at the peak ({where(outcome.row())}), which was chosen for its size and "
            "so overstates the effect. Bands are standard errors. Black marks are significant "
            "after correction."
        )
    title = f"{outcome.contrast.title}: {measure_label(outcome.measure)}"
    return Panel(title, caption, plots.outcome_figure(outcome))


def _power_panel(power: pd.DataFrame, index: int) -> Panel | None:
    """Of the comparisons with the most power, or else of the tests against zero."""
    rows = power[power["analysis"] == index]
    rows = rows[rows["contrast"] != "zero"] if (rows["contrast"] != "zero").any() else rows
    tests = rows.groupby(["first", "second", "within", "measure", "scope"], sort=False)
    curves = {}
    for key, curve in sorted(tests, key=lambda test: -test[1]["power"].sum())[:_MOST_CURVES]:
        first, second, within, measure, scope = key
        parts = [f"{second} − {first}" if first else second, within, measure, scope]
        curves[", ".join(filter(None, parts))] = curve.sort_values("participants")
    if not curves:
        return None
    caption = (
        f"From {DRAWS} smaller studies of each size, drawn out of this one. Solid lines are for "
        "one test that was planned beforehand, and dashed ones after correction for all. They "
        "share this study's luck, which matters less the more participants it has."
    )
    return drawn(Panel("How many participants it takes", caption, plots.power_figure(curves)))
