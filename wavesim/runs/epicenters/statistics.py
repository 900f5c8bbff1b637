"""The study's headline figures, and the correlations between epicenters."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class StudyStatistics:
    """Of all the left or all the bilateral waves. The fields are keys of ``summary.json``."""

    median_peak_uv: float
    paper_median_peak_uv: float
    peak_correlation_with_paper: float
    #: These three count epicenters, by the class of their motion on the scalp.
    same_class_as_paper: int
    along_the_midline: int
    front_to_back: int
    #: Between the EEGs of different epicenters.
    mean_correlation: float
    median_best_correlation: float
    #: Between the wave and its minimum-norm estimate.
    median_estimate_correlation: float
    #: These four count the 14 alpha epicenters, where the paper finds that front to back dominates.
    alpha_front_to_back: int
    alpha_back_to_front: int
    paper_alpha_front_to_back: int
    paper_alpha_back_to_front: int


def study_statistics(table: pd.DataFrame, side: str, correlations: np.ndarray) -> StudyStatistics:
    """From the columns of ``epicenters.csv`` for this side, ``left`` or ``both``."""
    peaks = table[f"{side}_uv"]
    paper_peaks = table[f"paper_{side}_uv"]
    classes = table[f"{side}_class"]
    paper_classes = table[f"paper_{side}_class"]
    is_alpha = table["rhythm"] == "alpha"
    others = off_diagonal(correlations)
    return StudyStatistics(
        median_peak_uv=float(peaks.median()),
        paper_median_peak_uv=float(paper_peaks.median()),
        peak_correlation_with_paper=float(peaks.corr(paper_peaks)),
        same_class_as_paper=int((classes == paper_classes).sum()),
        along_the_midline=_count(classes, "FO", "OF"),
        front_to_back=_count(classes, "FO"),
        mean_correlation=float(others.mean()),
        median_best_correlation=float(np.median(others.max(axis=1))),
        median_estimate_correlation=float(table[f"{side}_estimate_correlation"].median()),
        alpha_front_to_back=_count(classes[is_alpha], "FO"),
        alpha_back_to_front=_count(classes[is_alpha], "OF"),
        paper_alpha_front_to_back=_count(paper_classes[is_alpha], "FO"),
        paper_alpha_back_to_front=_count(paper_classes[is_alpha], "OF"),
    )


def _count(classes: pd.Series, *names: str) -> int:
    """How many have one of these classes, with a split extremum or without."""
    return int(classes.str.removeprefix("2").isin(names).sum())


def off_diagonal(correlations: np.ndarray) -> np.ndarray:
    """``(epicenter, epicenter − 1)``: each one's correlations with the others."""
    count = len(correlations)
    diagonal = np.eye(count, dtype=bool)
    return correlations[~diagonal].reshape(count, -1)


def pair_table(side: str, correlations: np.ndarray) -> pd.DataFrame:
    """A row for each pair of epicenters, which count from 1."""
    first, second = np.triu_indices(len(correlations), 1)
    columns = {
        "hemisphere": side,
        "epicenter": first + 1,
        "other": second + 1,
        "correlation": correlations[first, second],
    }
    return pd.DataFrame(columns)
