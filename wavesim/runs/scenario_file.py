"""Finding and reading scenarios."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from wavesim.errors import InputError, suggestion
from wavesim.formats.text import read_text
from wavesim.formats.yaml_document import Document, parse_yaml
from wavesim.runs.bundled import bundled_scenarios
from wavesim.runs.overrides import apply_overrides
from wavesim.runs.scenario import Scenario
from wavesim.settings import validated

MOST_BYTES = 200_000
ScenarioSource = str | os.PathLike[str] | Mapping[str, object] | Scenario


def load_scenario(
    source: ScenarioSource, overrides: Mapping[str, object] | None = None
) -> Scenario:
    """Read and check a scenario.

    Parameters
    ----------
    source
        A YAML file, the name of a bundled scenario, a dict of the same keys, or a `Scenario`.
        Paths in a file are relative to that file, and in a dict to the working directory.
    overrides
        New values by dotted key, such as ``{"generators.0.radius_mm": 20}``. Paths in them are
        relative to the working directory.
    """
    if isinstance(source, Scenario) and not overrides:
        return source
    document, folder = scenario_document(source)
    return scenario_from(document, folder, overrides or {}, Path())


def scenario_document(source: ScenarioSource) -> tuple[Document, Path]:
    """A scenario as typed, and the folder that its paths start at."""
    folder = Path()
    if isinstance(source, Scenario):
        source = source.to_dict()
    if isinstance(source, Mapping):
        document = Document(source)
    else:
        path = _find(source)
        document = parse_yaml(read_text(path, MOST_BYTES), str(path))
        folder = path.parent
        if not isinstance(document.data, dict):
            cause = "holds no scenario. 'wavesim new NAME' writes one to start from."
            raise InputError(cause, where=str(path))
        document.data.setdefault("name", path.stem)
    return document, folder


def scenario_from(
    document: Document, folder: Path, overrides: Mapping[str, object], their_folder: Path
) -> Scenario:
    """With overrides, whose paths start at a folder of their own."""
    document = replace(document)
    apply_overrides(document, overrides)
    elsewhere = dict.fromkeys(_texts(overrides), their_folder)
    context = {"folder": folder, "elsewhere": elsewhere, "document": document}
    try:
        return validated(Scenario, document.data, context)
    except InputError as error:
        raise document.locate(error) from None


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str | Path):
        yield str(value).strip()
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(item)


def _find(source: str | os.PathLike[str]) -> Path:
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"a scenario is a name, a path, a dict or a Scenario, not {kind}.")
    path = Path(source)
    files = bundled_scenarios()
    if str(source) in files and not path.is_file():
        return files[str(source)]
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a very long name)
        cause = f"is neither a file nor a bundled scenario. {suggestion(path.stem, files)}"
        raise InputError(cause, where=str(source))
    return path
