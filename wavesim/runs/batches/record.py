"""What one run leaves behind."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, Self, TypeAlias

from wavesim.errors import InputError

#: Plain data. In a sweep it is one measure, by the columns of ``results.csv``.
Row: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Record:
    """A run's measures, or why it has none."""

    error: str | None = None
    rows: list[Row] = field(default_factory=list)
    #: Identifies the code and the inputs that gave it. Earlier releases stored none.
    fingerprint: str | None = None

    @classmethod
    def from_error(cls, error: BaseException) -> Self:
        """Bad input explains itself. Any other error is given with its type."""
        if isinstance(error, InputError):
            return cls(error=str(error))
        return cls(error=f"{type(error).__name__}: {error}")

    @classmethod
    def from_json(cls, text: str) -> Self:
        """What `to_json` wrote."""
        stored = json.loads(text)
        return cls(
            error=stored["error"], rows=stored["rows"], fingerprint=stored.get("fingerprint")
        )

    def to_json(self) -> str:
        """The content of ``runs/NNNNN.json``."""
        return json.dumps(asdict(self))

    @property
    def failed(self) -> bool:
        """Whether the run ended in an error."""
        return self.error is not None
