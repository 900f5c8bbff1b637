"""The kinds of sensor, under the names of MNE's channel types, and their units."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SensorKind:
    """What a channel measures."""

    name: str
    title: str
    quantity: str
    #: That of MNE's data.
    unit: str
    #: The one that people read, as in a label and at the end of a key.
    usual_unit: str
    suffix: str
    #: How many of those make one `unit`.
    per_unit: float

    @property
    def is_magnetic(self) -> bool:
        """Whether it is one of MEG's."""
        return self.unit != "V"


EEG = SensorKind("eeg", "EEG", "potential", "V", "µV", "uv", 1e6)
#: Magnetometers and axial gradiometers.
MAG = SensorKind("mag", "MEG", "field", "T", "fT", "ft", 1e15)
GRAD = SensorKind("grad", "planar gradiometers", "field gradient", "T/m", "fT/cm", "ft_cm", 1e13)
ECOG = SensorKind("ecog", "ECoG", "potential", "V", "µV", "uv", 1e6)
SEEG = SensorKind("seeg", "sEEG", "potential", "V", "µV", "uv", 1e6)
#: In the order in which one is chosen, if the user names none.
SENSOR_KINDS = {kind.name: kind for kind in (EEG, MAG, ECOG, GRAD, SEEG)}
#: Why the others make no map.
UNMAPPED = {
    "grad": (
        "the sign of a planar gradiometer depends on which way it is turned, so their phases make "
        "no map. Use the magnetometers ('mag') if there are any. Otherwise make a source "
        "estimate with MNE, with pick_ori='normal', and analyse that."
    ),
    "seeg": (
        "contacts along shafts make no surface, so they have no map, direction or speed. Only "
        "an ECoG grid has those."
    ),
}


def sensor_word(typed: object) -> str:
    """In lower case, with ``meg`` for ``mag``."""
    word = str(typed).strip().lower()
    return "mag" if word == "meg" else word
