"""Which part of a signal to analyse."""

from typing import Annotated, Literal

from pydantic import BeforeValidator

from wavesim.bands import Band, Span, band_limits
from wavesim.sensor_kinds import sensor_word
from wavesim.settings import ANY_CASE, Names, Settings

SensorChoice = Annotated[
    Literal["auto", "eeg", "mag", "ecog", "grad", "seeg"], BeforeValidator(sensor_word)
]


def _group_name(typed: object) -> object:
    """Let a group that is a number be typed without quotes."""
    return str(typed) if type(typed) is int else typed


class SignalSettings(Settings):
    """The band, the reference, the trials and the time."""

    band: Band = None
    """`delta`, `theta`, `alpha`, `beta`, `[low, high]` in Hz, or `none`."""
    reference: Annotated[Literal["auto", "average", "keep"], ANY_CASE] = "auto"
    """`auto` keeps a reference that was set in MNE or in a scenario, and else takes the average."""
    events: Names = ()
    """Analyse only trials of these events. In a continuous recording each starts a trial."""
    window_s: Span | None = None
    """`[from, to]`: the time to analyse, in the recording or round each event."""
    sensors: SensorChoice = "auto"
    """`eeg`, `mag` (magnetometers or axial gradiometers) or `ecog`; by default the first."""
    grid: Annotated[str | None, BeforeValidator(_group_name)] = None
    """For ECoG: a grid's group or name, or contacts such as `G1-G32`. By default the largest."""

    @property
    def band_hz(self) -> tuple[float, float] | None:
        """The band's limits."""
        return band_limits(self.band)

    @property
    def band_title(self) -> str:
        """Such as ``alpha band (8–13 Hz)``."""
        limits = "unfiltered" if self.band_hz is None else "{:g}–{:g} Hz".format(*self.band_hz)
        return f"{self.band} band ({limits})" if isinstance(self.band, str) else limits
