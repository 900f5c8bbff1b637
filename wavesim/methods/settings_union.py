"""The methods of analysis. To add one, write its package and name its settings here."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from wavesim.errors import InputError, suggestion
from wavesim.methods.echoes.settings import EchoSettings
from wavesim.methods.flow.settings import AnalysisSettings
from wavesim.methods.phase_slips.settings import PhaseSlipSettings
from wavesim.settings import lower_case

AnySettings = AnalysisSettings | PhaseSlipSettings | EchoSettings
METHODS: dict[str, type[AnySettings]] = {
    "flow": AnalysisSettings,
    "phase_slips": PhaseSlipSettings,
    "echoes": EchoSettings,
}


def with_method(typed: Any) -> Any:
    """An entry with its method spelt out."""
    if not isinstance(typed, Mapping):
        return typed
    if not isinstance(name := lower_case(typed.get("method", "flow")), str) or name not in METHODS:
        raise InputError(f"unknown method '{name}'. {suggestion(name, METHODS)}", ("method",))
    return {**typed, "method": name}


Entry = Annotated[
    AnySettings,
    Field(discriminator="method"),
    BeforeValidator(with_method, json_schema_input_type=AnySettings),
]
