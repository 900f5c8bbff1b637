"""From a study's records to its tests and its tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from wavesim import progress
from wavesim.methods.settings import MethodSettings
from wavesim.runs.batches.record import Record
from wavesim.runs.study.chosen_contrasts import Pairs
from wavesim.runs.study.contrasts import Contrast, contrasts_of
from wavesim.runs.study.findings import Finding, finding_of
from wavesim.runs.study.inference import Outcome, contrast_table, outcomes_of
from wavesim.runs.study.measuring import Job
from wavesim.runs.study.power import power_table
from wavesim.runs.study.quality import design_notes, quality_table
from wavesim.runs.study.samples import Samples, measured_of

_OF_RECORDINGS = ["analysis", "participant", "group", "condition", "recording"]
#: Those of five conditions.
_MANY_PAIRS = 10


@dataclass(frozen=True, eq=False)
class StudyResults:
    """All that the folder and the page hold."""

    settings: Sequence[MethodSettings]
    samples: Samples
    quality: pd.DataFrame
    contrasts: list[Contrast]
    outcomes: list[Outcome]
    power: pd.DataFrame | None
    notes: list[str]
    intervals_s: Mapping[str, tuple[float, float]]

    @classmethod
    def of(
        cls, job: Job, records: Sequence[Record], notes: Sequence[str], power: bool, chosen: Pairs
    ) -> "StudyResults":
        """At least one record must have measures."""
        settings = job.options.settings()
        measured = measured_of(job.members, records)
        with progress.step("Testing"):
            samples = Samples(measured)
            contrasts = contrasts_of(samples, len(settings), list(job.intervals_s), chosen)
            outcomes = outcomes_of(contrasts)
        quality = quality_table(measured)
        notes = [*notes, *design_notes(measured, quality, contrasts, job.intervals_s)]
        pairs = {(each.first, each.second) for each in contrasts if each.kind == "condition"}
        if "condition" not in chosen and len(pairs) > _MANY_PAIRS:
            notes.append(
                f"All {len(pairs)} pairs of conditions were compared, and each is corrected for "
                "the others. Name those that you planned with --contrast, as in 'task - rest'."
            )
        if any(each.method == "flow" and each.band is None for each in settings):
            notes.append("Without a band there are no maps of the phase. Give one, such as alpha.")
        powers = power_table(contrasts, samples.groups) if power else None
        return cls(settings, samples, quality, contrasts, outcomes, powers, notes, job.intervals_s)

    @property
    def description(self) -> str:
        """Such as ``40 recordings of 20 participants.``"""
        recordings = len({each.member for each in self.samples.measured})
        people = len(self.samples.groups)
        plural = ["" if count == 1 else "s" for count in (recordings, people)]
        return f"{recordings} recording{plural[0]} of {people} participant{plural[1]}."

    def findings(self, analysis: int) -> list[Finding]:
        """Of the contrasts that have enough participants, the significant ones first."""
        found = [
            finding_of(contrast, [each for each in self.outcomes if each.contrast is contrast])
            for contrast in self.contrasts
            if contrast.analysis == analysis and contrast.is_testable
        ]
        return sorted(found, key=lambda each: (not each.is_significant, not each.is_a_comparison))

    def lines(self) -> list[str]:
        """For the terminal."""
        lines = [self.description, *(f"Note: {note}" for note in self.notes)]
        for index, settings in enumerate(self.settings):
            findings = self.findings(index)
            lines.append(f"\n{settings.label}")
            lines += [f"  {each.title}: {each.text}" for each in findings]
            if not findings:
                lines.append("  No group test was possible. The page has each one's own answer.")
        return lines

    def tables(self) -> dict[str, pd.DataFrame]:
        """By the name of their file."""
        local = [outcome.cell_table() for outcome in self.outcomes if outcome.is_local]
        rows = [
            {"analysis": each.row["analysis"], **each.labels, "recording": each.member.name, **row}
            for each in self.samples.measured
            for row in each.row["summary"]
        ]
        recordings = pd.DataFrame(rows, columns=[*_OF_RECORDINGS, "measure", "value", "text"])
        tables = {
            "results": self.samples.results(),
            "contrasts": contrast_table(self.outcomes),
            "quality": self.quality,
            "recordings": recordings.astype({"value": float}),
            **({"contrast_maps": pd.concat(local, ignore_index=True)} if local else {}),
            **({} if self.power is None else {"power": self.power}),
        }
        return {name: self._labelled(table) for name, table in tables.items()}

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        labels = pd.DataFrame([{"method": each.method, **each.labels()} for each in self.settings])
        labels = labels.reindex(columns=list(dict.fromkeys(["method", "band", *labels])))
        columns = ["analysis", *labels, *table.columns.drop("analysis")]
        return table.join(labels, "analysis")[columns].reset_index(drop=True)
