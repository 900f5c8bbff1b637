"""The result of the echo analysis."""

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from wavesim.head.dipole_fit import fit_dipoles
from wavesim.methods.echoes.responses import EchoFindings
from wavesim.methods.echoes.settings import EchoSettings
from wavesim.methods.echoes.statistics import phase_locking, rayleigh
from wavesim.methods.flow.result import Result, Tables, plain
from wavesim.methods.optical_flow.detector import across_fronts
from wavesim.signals.phase_velocity import DIRECTIONS

#: The template is fitted at so many moments of its cycle.
MOMENTS = 12


class EchoResult(Result):
    """Responses are in volts per unit of the stimulus. A positive phase leads."""

    settings: EchoSettings

    def __init__(self, findings: EchoFindings) -> None:
        plan = findings.plan
        super().__init__(plan.settings, plan.signals, plan.notes)
        self._findings = findings
        #: The labels of the first and the last axis of `responses`.
        self.stimuli, self.lags_s = list(plan.stimuli), findings.lags
        #: ``(stimulus, channel, lag)``: the impulse responses, averaged over all trials.
        self.responses = findings.responses
        #: The same with each trial paired with the next one's stimulus: what chance gives.
        self.mispaired = findings.mispaired
        first, last = plan.settings.template_lags_s
        self._window = (findings.lags >= first - 1e-9) & (findings.lags <= last + 1e-9)
        self._frequency = float(np.mean(plan.settings.band_hz or ()))
        self._people = [
            findings.trials[plan.participants == i] for i in np.unique(plan.participants)
        ]
        self._means = np.array([person.mean(axis=0) for person in self._people])

    @cached_property
    def template(self) -> pd.DataFrame:
        """For each stimulus and channel: the wave ``amplitude × sin(2π f t + phase)``.

        Phases are against the template electrode. With several participants Rayleigh's test is of
        their phases. With one it is of the trials' own phases, and so asks if there is an echo.
        """
        channel, window = self._findings.plan.template_channel, self._window
        phases = _mean_angle(
            self._means[..., window] * self._means[:, :, [channel]][..., window].conj()
        )
        tested = phases
        if len(self._people) == 1:
            carrier = np.exp(-2j * np.pi * self._frequency * self.lags_s[window])
            tested = np.angle(self._findings.trials[..., window] @ carrier)
        amplitudes = 1e6 * np.abs(self._means).max(axis=-1).mean(axis=0)
        columns = {"amplitude_uv": amplitudes, "phase_rad": rayleigh(phases)[0]}
        return self._by_channel({"stimulus": self.stimuli}, columns | _tests(tested))

    @cached_property
    def differences(self) -> pd.DataFrame:
        """For each pair of stimuli and each channel: the first echo's phase less the second's.

        Rayleigh's test is over the participants, or over the trials if there is only one.
        """
        pairs = np.array(list(combinations(range(len(self.stimuli)), 2)), int).reshape(-1, 2)
        units = self._findings.trials if len(self._people) == 1 else self._means
        phases, tested = (
            _mean_angle((each[:, pairs[:, 0]] * each[:, pairs[:, 1]].conj())[..., self._window])
            for each in (self._means, units)
        )
        names = {
            name: np.array(self.stimuli)[pairs[:, i]] for i, name in enumerate(("first", "second"))
        }
        return self._by_channel(names, {"phase_rad": rayleigh(phases)[0]} | _tests(tested))

    @cached_property
    def locking(self) -> pd.DataFrame:
        """For each pair of stimuli and each lag: the phase locking across participants."""
        rows = []
        for i, j in combinations(range(len(self.stimuli)), 2) if len(self._people) > 1 else ():
            people = [person[:, [i, j]] for person in self._people]
            values, p = phase_locking(people, self.settings.surrogates, self.settings.shuffle)
            columns = zip(self.lags_s, values, p, stats.false_discovery_control(p), strict=True)
            rows += [(self.stimuli[i], self.stimuli[j], *row) for row in columns]
        return pd.DataFrame(
            rows, columns=["first", "second", "lag_s", "locking", "p_value", "q_value"]
        )

    @cached_property
    def waves(self) -> pd.DataFrame:
        """For each stimulus: the echo's size over chance, and its direction and speed."""
        plan, rows = self._findings.plan, []
        sizes = [
            np.linalg.norm(plan.analytic(r)[..., self._window], axis=(1, 2))
            for r in (self.responses, self.mispaired)
        ]
        for i, wave in enumerate(self._templates):
            paired = len(self._findings.trials) > 1 and sizes[1][i] > 0
            ratio = {"over_mispaired": sizes[0][i] / sizes[1][i] if paired else np.nan}
            rows.append(ratio | across_fronts(plan.scalp, wave[None], self._frequency))
        return pd.DataFrame(rows, pd.Index(self.stimuli, name="stimulus"))

    @cached_property
    def dipoles(self) -> pd.DataFrame:
        """A dipole at each twelfth of each template's cycle, fitted ``plain`` and ``rectified``.

        Positions are in the head's MRI frame, and moments per unit of the stimulus.
        """
        cycle = np.arange(MOMENTS) / MOMENTS
        maps = (self._templates[:, None] * np.exp(2j * np.pi * cycle)[:, None]).imag
        maps = np.stack([maps, np.maximum(maps, 0)], axis=1).reshape(-1, len(self.channels))
        places, moments, explained = fit_dipoles(*self._findings.plan.anatomy(), maps)
        labels = {
            "stimulus": self.stimuli,
            "fit": ["plain", "rectified"],
            "time_s": cycle / self._frequency,
        }
        names = (
            [f"{axis}_mm" for axis in "xyz"]
            + [f"moment_{axis}_nam" for axis in "xyz"]
            + ["explained"]
        )
        index = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
        return pd.DataFrame(
            np.column_stack([1000 * places, 1e9 * moments, explained]), index, names
        ).reset_index()

    @property
    def _templates(self) -> np.ndarray:
        """``(stimulus, channel)``, complex, in volts."""
        waves = 1e-6 * self.template["amplitude_uv"] * np.exp(1j * self.template["phase_rad"])
        return waves.to_numpy(complex).reshape(len(self.stimuli), -1)

    def _by_channel(self, labels: dict[str, Any], columns: dict[str, np.ndarray]) -> pd.DataFrame:
        rows = {name: np.repeat(values, len(self.channels)) for name, values in labels.items()}
        rows["channel"] = np.resize(self.channels, next(iter(rows.values())).shape)
        return pd.DataFrame(rows | {name: values.ravel() for name, values in columns.items()})

    def _figures(self) -> dict[str, Any]:
        locked = int((self.locking["q_value"] < 0.05).sum()) if len(self.locking) else None
        return {
            "waves": plain(self.waves).to_dict("index"),
            "participants": len(self._people),
            "locked_lags": locked,
        }

    def _headlines(self) -> dict[str, str]:
        lines = {}
        for name, (ratio, direction, speed) in self.waves.iterrows():
            way = (
                f"moves {DIRECTIONS[round(direction / 45) % 8]} at {speed:.3g} m/s"
                if direction == direction
                else "keeps no one direction"
            )
            size = (
                f"{ratio:.1f} times as large as with mispaired trials"
                if ratio == ratio
                else "from one trial, so unchecked"
            )
            lines[f"Echo of {name}"] = f"It is {size}: " + (
                "no clear echo." if ratio < 2 else f"its wave {way}."
            )
        if len(self.locking):
            lines["Locking"] = (
                f"At {self._figures()['locked_lags']} of {len(self.locking)} lags, with q < 0.05."
            )
        return lines

    def _tables(self) -> Tables:
        names = ["template", "differences", "locking", *["dipoles"] * self.settings.dipoles]
        return {f"echo_{name}": [getattr(self, name)] for name in names}

    def _arrays(self) -> dict[str, Any]:
        labels = {name: np.array(getattr(self, name)) for name in ("stimuli", "channels", "lags_s")}
        return labels | {"responses_v": self.responses, "mispaired_v": self.mispaired}


def _mean_angle(products: np.ndarray) -> np.ndarray:
    """The circular mean, over the last axis, of their angles."""
    return np.angle(np.exp(1j * np.angle(products)).sum(axis=-1))


def _tests(angles: np.ndarray) -> dict[str, np.ndarray]:
    _, z, p_values = rayleigh(angles.astype(float))
    q_values = stats.false_discovery_control(p_values, axis=-1) if p_values.size else p_values
    return {"rayleigh_z": z, "p_value": p_values, "q_value": q_values}
