"""Which files in an output folder are wavesim's own. No other file is replaced or removed.

A folder's ``wavesim-checksums.json`` gives the SHA-256 of each file that wavesim wrote there. So a
user's file is safe whatever its name, and so is one of ours that the user has edited. A folder
without checksums tells less: there a file is known by its name and its first columns.
"""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from wavesim.digests import file_digest
from wavesim.formats.whole_file import whole_file

CHECKSUMS = "wavesim-checksums.json"
SUMMARY = "summary.json"
#: `wavesim score` adds this file to a simulation's folder.
SCORES = "scores.csv"
_OF_A_STUDY = "analysis,method,band,"
#: For folders without checksums: the stem and the possible beginnings of each file that a sweep, a
#: study, a bench or `wavesim score` wrote.
_KNOWN_BEGINNINGS = {
    **dict.fromkeys(("contrasts", "contrast_maps", "quality", "power"), _OF_A_STUDY),
    "results": f"{_OF_A_STUDY}|run,status,",
    "recordings": f"{_OF_A_STUDY}|recording,setting,",
    "participants": "participant,group,seed",
    "leaderboard": "task,level,method,",
    "limits": "method,snr_db,",
    "scores": "method,condition,",
    "sweep": "version: 1\n",
    "report": "<!DOCTYPE html>.*· wavesim</title>",
}
_KNOWN_SUFFIXES = (".csv", ".parquet", ".yaml", ".html")


class OwnFiles:
    """The files directly in one folder that wavesim wrote, and that nobody has changed since."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        #: Each name with a digest. While a file is being replaced, its name has two.
        self._recorded: set[tuple[str, str]]
        try:
            stored = json.loads((folder / CHECKSUMS).read_text("utf-8"))
            self._recorded = {(each["file"], each["sha256"]) for each in stored["files"]}
        except (OSError, ValueError, KeyError, TypeError):
            files = _recognised_files(folder)
            self._recorded = {(file.name, file_digest(file)) for file in files}

    def names(self) -> set[str]:
        """Name the recorded files that are still as they were written."""
        return {name for name, _ in self._recorded if self.has(name)}

    def has(self, name: str) -> bool:
        """Whether this file is there, and is wavesim's own."""
        path = self._folder / name
        digests = {digest for recorded, digest in self._recorded if recorded == name}
        if not digests or Path(name).name != name or not path.is_file():
            return False
        is_empty = path.stat().st_size == 0  # A crash can leave that, and it has nothing to lose.
        return is_empty or file_digest(path) in digests

    def add(self, name: str, content: Path) -> None:
        """Record a file before it takes this name, so that a crash leaves none unaccounted for."""
        self._recorded.add((name, file_digest(content)))
        self.save()

    def save(self) -> None:
        """Write the checksums."""
        _write(self._folder, self._recorded)


def record_as_own(folder: Path, names: Iterable[str]) -> None:
    """Record these files, as they are now, as all that wavesim has in the folder."""
    _write(folder, {(name, file_digest(folder / name)) for name in names})


def _write(folder: Path, entries: set[tuple[str, str]]) -> None:
    with whole_file(folder / CHECKSUMS) as partial:
        files = [{"file": name, "sha256": digest} for name, digest in sorted(entries)]
        partial.write_text(json.dumps({"files": files}, indent=2) + "\n", "utf-8")


def _recognised_files(folder: Path) -> list[Path]:
    """Find wavesim's files in a folder without checksums, as the first releases wrote them."""
    listed = _listed_in_summary(folder)
    is_resumable = (folder / "runs").is_dir()

    def is_ours(file: Path) -> bool:
        if is_resumable and file.name != SUMMARY:
            # While it is unfinished, a sweep, a study or a bench has no summary to list it.
            return (file.name in listed or not listed) and _begins_as_ours(file)
        if file.name == SCORES:  # It was added after the summary was written.
            return bool(listed) and _begins_as_ours(file)
        return file.name in listed

    files = (file for file in folder.glob("[!.]*") if file.name != CHECKSUMS)
    return [file for file in files if file.is_file() and is_ours(file)]


def _listed_in_summary(folder: Path) -> set[str]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = json.loads((folder / SUMMARY).read_text("utf-8"))
        if "wavesim" in summary["versions"]:
            return set(summary["files"])
    return set()


def _begins_as_ours(file: Path) -> bool:
    if file.stem not in _KNOWN_BEGINNINGS or file.suffix not in _KNOWN_SUFFIXES:
        return False
    try:
        beginning = _beginning_of(file)
    except (OSError, ValueError):
        return False
    return re.match(_KNOWN_BEGINNINGS[file.stem], beginning, re.DOTALL) is not None


def _beginning_of(file: Path) -> str:
    if file.suffix == ".parquet":
        from pyarrow import parquet

        return ",".join(parquet.read_schema(file).names)
    with file.open(encoding="utf-8", errors="replace") as text:
        return text.read(1000)
