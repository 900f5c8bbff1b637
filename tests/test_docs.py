"""The manual describes this code: its examples run, and its links lead somewhere."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML

import wavesim
from wavesim.runs.bundled import bundled_scenarios

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
#: A block is run unless its language is followed by a word, as in ```sh elsewhere.
BLOCK = re.compile(r"^```(\w+)( \w+)?\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def test_the_list_of_keys_is_that_of_the_schema():
    assert text("keys.md") == runpy.run_path(str(ROOT / "docs" / "make_keys.py"))["page"]()


def test_every_public_name_and_scenario_is_described():
    assert [name for name in wavesim.__all__ if f"`{name}" not in text("api.md")] == []
    assert all(hasattr(wavesim, name) for name in wavesim.__all__)
    assert [name for name in bundled_scenarios() if f"`{name}`" not in text("scenarios.md")] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def examples(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return [(kind, code) for kind, elsewhere, code in blocks if not elsewhere and kind != "text"]


@pytest.mark.slow
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    """In order, in one folder. YAML that starts with a file name is saved under it."""
    programs = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": programs}, "check": True}
    for language, code in examples(page):
        if language == "sh":
            subprocess.run(["bash", "-ec", code], **options)
        elif language == "python":
            subprocess.run([sys.executable, "-c", code], **options)
        elif named := re.match(r"# (\S+\.(yaml|py))\n", code):
            (tmp_path / named[1]).write_text(code, "utf-8")
        else:  # A part of a scenario.
            for part in YAML(typ="safe").load_all(code):
                assert wavesim.load_scenario("points-standing", part).generators


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda p: p.stem)
def test_notebooks_run(path, tmp_path, monkeypatch):
    monkeypatch.setenv("PYVISTA_JUPYTER_BACKEND", "static")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    run = (
        "import sys, nbclient, nbformat as f; nbclient.execute(n := f.read(sys.argv[1], 4)); "
        "print(n)"
    )
    done = subprocess.run(
        [sys.executable, "-c", run, path], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-3000:]
    assert "image/png" in done.stdout
