"""Recording a release's interface and signals in its fixture, for its ``record.py``."""

import json
import os
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

from release_facts import layout, projections, recorded, rms
from typer.testing import CliRunner

import wavesim
from wavesim.cli import app


def cli(*arguments):
    result = CliRunner().invoke(app, [str(word) for word in arguments], catch_exceptions=False)
    if result.exit_code:
        sys.exit(result.output)
    return result


def as_json(entries):
    """An entry a line."""
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def facts(case, argument):
    with TemporaryDirectory() as folder, chdir(folder):
        return dict(case(argument))


def fingerprint(epochs):
    found = layout(epochs)
    for kind in found["types"]:
        data = epochs.get_data(kind)
        found[f"{kind} rms"] = rms(data)
        found[f"{kind} projections"] = [float(f"{value:.9g}") for value in projections(data)]
    return found


def bundled_names():
    return [line.split()[0] for line in cli("list").stdout.splitlines()]


def record(release, results, commands, scenarios, write_inputs=None, earlier=None):
    """Write the facts of each case, and each scenario with its signals, in a release's folder.

    The scenarios may name the files that ``write_inputs`` puts in the working directory. Facts
    that the folder of an ``earlier`` release holds are not written again.
    """
    parts = ("interface", "scenarios", "signals")
    if taken := [name for name in parts if (release / name).exists()]:
        sys.exit(f"Already recorded: {', '.join(taken)}. A later release gets a folder of its own.")
    texts = {}
    for case in (*results, *commands):
        name = f"interface/{case.__name__}"
        found = facts(case, cli if case in commands else {})
        is_known = earlier and (earlier / f"{name}.json").exists()
        known = recorded(name, earlier) if is_known else {}
        if new := {key: fact for key, fact in found.items() if known.get(key) != fact}:
            texts[f"{name}.json"] = as_json(new)
    with TemporaryDirectory() as folder, chdir(folder):
        if write_inputs:
            write_inputs(Path())
        for name, source in scenarios.items():
            simulation = wavesim.simulate(source)
            stored = simulation.scenario.to_yaml()
            texts[f"scenarios/{name}.yaml"] = stored.replace(f"{Path.cwd()}{os.sep}", "")
            texts[f"signals/{name}.json"] = as_json(fingerprint(simulation.epochs))
    for name, text in texts.items():
        (release / name).parent.mkdir(exist_ok=True)
        (release / name).write_text(text, "utf-8")
