"""The result of the phase slip analysis."""

from functools import cached_property
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from wavesim.methods.flow.result import Result, Tables, plain
from wavesim.methods.phase_slips.pipeline import SlipFindings
from wavesim.methods.phase_slips.settings import PhaseSlipSettings


class SlipResult(Result):
    """Rates are in counts per millisecond. They measure steadiness; `jumps` are the real thing."""

    settings: PhaseSlipSettings

    def __init__(self, findings: SlipFindings) -> None:
        super().__init__(findings.plan.settings, findings.plan.signals, findings.plan.notes)
        self._findings = findings
        #: The labels of the first, second and last axis of `rates`.
        self.bands = list(findings.plan.designs)
        self.groups = findings.groups
        self.times_s = findings.times
        #: ``(band, trial group, channel, time)``: the maps over time, averaged over trials.
        self.rates = findings.rates

    @cached_property
    def overall(self) -> pd.DataFrame:
        """For each band: the mean rate, that of shuffled data, the most possible, and the jumps."""
        found, chance = self._findings, pd.DataFrame(self._findings.chance[..., 0].T)
        samples = len(self.channels) * sum(len(each.wanted) for each in self._signals.stretches)
        columns = {
            "rate_per_ms": found.means,
            "shuffled_per_ms": chance.mean().to_numpy(),
            "shuffled_sd_per_ms": chance.std().to_numpy(),
            "most_per_ms": self._signals.sampling_hz / 1000,
            "jumps": np.bincount(found.jumps[:, 0].astype(int), minlength=len(self.bands)),
            "shuffled_jumps": samples * pd.DataFrame(found.chance[..., 1].T).mean().to_numpy(),
        }
        return pd.DataFrame(columns, pd.Index(self.bands, name="band"))

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The mean rate by band, trial group, channel and named interval."""
        found, names = self._findings, list(self._findings.plan.intervals)
        member = np.array(
            [[s.group == group for s in self._signals.stretches] for group in self.groups], float
        )
        samples = (member @ found.samples)[:, None]
        rates = np.einsum("gs,bsci->bgci", member, found.sums) / np.where(samples, samples, np.nan)
        labels = {
            "band": self.bands,
            "group": self.groups,
            "channel": self.channels,
            "interval": names,
        }
        index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
        return pd.DataFrame({"rate_per_ms": rates.ravel()}, index).reset_index()

    @cached_property
    def contrasts(self) -> pd.DataFrame:
        """Each later named interval less each earlier, in each channel and in ``all`` together.

        ``p_value`` is from a paired t-test over five trials or more, and ``q_value`` is corrected
        for the table's false discovery rate.
        """
        found, rows = self._findings, []
        trials = [stretch.trial for stretch in self._signals.stretches]
        member = np.equal.outer(np.unique(trials), trials).astype(float)
        sums, samples = np.einsum("ts,bsci->btci", member, found.sums), member @ found.samples
        pairs = combinations(enumerate(found.plan.intervals), 2)
        for (b, band), ((i, first), (j, second)) in product(enumerate(self.bands), pairs):
            both = (samples[:, [i, j]] > 0).all(axis=1)
            change = (
                sums[b, both, :, j] / samples[both, j, None]
                - sums[b, both, :, i] / samples[both, i, None]
            )
            for name, each in zip(
                ("all", *self.channels), (change.mean(axis=1), *change.T), strict=True
            ):
                testable = len(each) >= 5 and np.ptp(each) > 1e-9 * np.abs(each).max()
                p_value = stats.ttest_1samp(each, 0).pvalue if testable else np.nan
                rows.append(
                    (
                        band,
                        first,
                        second,
                        name,
                        each.mean() if len(each) else np.nan,
                        len(each),
                        p_value,
                    )
                )
        columns = ["band", "first", "second", "channel", "change_per_ms", "trials", "p_value"]
        table = pd.DataFrame(rows, columns=columns)
        tested = table["p_value"].dropna().astype(float)
        return table.assign(q_value=pd.Series(stats.false_discovery_control(tested), tested.index))

    @cached_property
    def jumps(self) -> pd.DataFrame:
        """A row for each true jump of a channel's phase. A positive one is an advance."""
        rows = self._findings.jumps
        band, stretch, channel = rows[:, :3].astype(int).T
        table = pd.DataFrame(
            {
                "band": pd.Categorical.from_codes(band, self.bands),
                "trial": np.array([each.trial for each in self._signals.stretches])[stretch],
                "time_s": rows[:, 3],
                "channel": pd.Categorical.from_codes(channel, list(self.channels)),
                "jump_deg": rows[:, 4],
            }
        )
        return table.sort_values(["band", "trial", "time_s"], ignore_index=True)

    def _figures(self) -> dict[str, Any]:
        return {"bands": plain(self.overall).to_dict("index")}

    def _headlines(self) -> dict[str, str]:
        lines = {}
        for row in self.overall.itertuples():
            chance = f" Shuffled data give {row.shuffled_jumps:,.0f} and {row.shuffled_per_ms:.3g}."
            lines[row.Index + " Hz" * row.Index[0].isdigit()] = (
                f"{row.jumps:,} jumps in all channels, and a published rate of "
                f"{row.rate_per_ms:.3g} per ms, of at most {row.most_per_ms:g}."
            ) + chance * bool(self.settings.surrogates)
        return lines

    def _tables(self) -> Tables:
        return {
            "slip_rates": [self.intervals],
            "slip_contrasts": [self.contrasts],
            "phase_jumps": [self.jumps],
        }

    def _arrays(self) -> dict[str, Any]:
        labels = {
            name: np.array(getattr(self, name))
            for name in ("bands", "groups", "channels", "times_s")
        }
        return labels | {"rates": (self.rates, "1/ms")}
