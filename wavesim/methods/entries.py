"""An entry of a scenario's ``analysis``: the settings of any method in the table."""

from collections.abc import Mapping
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated

from pydantic import BeforeValidator, Field

from wavesim.errors import under
from wavesim.methods.settings import MethodSettings
from wavesim.methods.table import Method, analyses, chosen
from wavesim.settings import lower_case, validated

DEFAULT_METHOD = "flow"


def analysis_settings(typed: Mapping[str, object]) -> MethodSettings:
    """One entry, checked."""
    method = _method_of(typed)
    return validated(method.settings_class(), {**typed, "method": method.name})


def _method_of(typed: Mapping[str, object]) -> Method:
    with under("method"):
        return chosen(lower_case(typed.get("method", DEFAULT_METHOD)), analyses())


def _with_method(typed: object) -> object:
    return {**typed, "method": _method_of(typed).name} if isinstance(typed, Mapping) else typed


if TYPE_CHECKING:
    AnalysisEntry = MethodSettings
else:
    _ANY_METHOD = reduce(or_, (method.settings_class() for method in analyses().values()))
    AnalysisEntry = Annotated[
        _ANY_METHOD,
        Field(discriminator="method"),
        BeforeValidator(_with_method, json_schema_input_type=_ANY_METHOD),
    ]
