"""Which files in an output folder are wavesim's own. No other file is replaced or removed.

A folder's ``.checksums`` lists each file that wavesim wrote, in the format of ``sha256sum``. So a
user's file is safe whatever its name, and so is one of ours that the user has edited.
"""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from wavesim.digests import file_digest
from wavesim.formats.whole_file import whole_file

CHECKSUMS = ".checksums"
SUMMARY = "summary.json"
#: The one file that a later command adds to a folder.
SCORES = "scores.csv"
#: How the files of sweeps, studies and benches began, and scores, before there were checksums.
_RELEASED_STARTS = re.compile(
    r"analysis,method,band,|run,status,|participant,group,seed\b|task,level,method,"
    r"|recording,setting,|method,(snr_db|condition),|version: 1\n"
    r"|<!DOCTYPE html>.*· wavesim</title>",
    re.DOTALL,
)


class OwnFiles:
    """The files directly in one folder that wavesim wrote, and that nobody has changed since."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        if (folder / CHECKSUMS).is_file():
            lines = (folder / CHECKSUMS).read_text("utf-8", "replace").splitlines()
            self._recorded = {(name, digest) for digest, _, name in map(_fields, lines)}
        else:
            self._recorded = {(file.name, file_digest(file)) for file in _of_a_release(folder)}

    def names(self) -> set[str]:
        """Name the recorded files that are still as they were written."""
        return {name for name, _ in self._recorded if self.has(name)}

    def has(self, name: str) -> bool:
        """Whether this file is there, and is wavesim's own."""
        path = self._folder / name
        digests = {digest for recorded, digest in self._recorded if recorded == name}
        if not digests or Path(name).name != name or not path.is_file():
            return False
        return path.stat().st_size == 0 or file_digest(path) in digests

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


def is_among(path: Path, inputs: Iterable[Path]) -> bool:
    """Whether a file is one of a job's inputs, under any name or link."""
    return path.exists() and any(each.exists() and path.samefile(each) for each in inputs)


def _fields(line: str) -> tuple[str, str, str]:
    return line.partition("  ")


def _write(folder: Path, entries: set[tuple[str, str]]) -> None:
    with whole_file(folder / CHECKSUMS) as partial:
        lines = (f"{digest}  {name}\n" for name, digest in sorted(entries))
        partial.write_text("".join(lines), "utf-8", newline="\n")


def _of_a_release(folder: Path) -> list[Path]:
    """Find wavesim's files in a folder without checksums, by its summary and by how they begin.

    An unfinished sweep, study or bench has no summary, and scores were never listed in one.
    """
    listed = _listed_in_summary(folder)
    files = [file for file in folder.glob("[!.]*") if file.is_file()]
    if not (folder / "runs").is_dir():
        scores = [file for file in files if listed and file.name == SCORES]
        return [file for file in files if file.name in listed] + list(
            filter(_begins_as_ours, scores)
        )
    files = [file for file in files if file.name in listed or not listed]
    return [file for file in files if _begins_as_ours(file) or file.name in listed & {SUMMARY}]


def _listed_in_summary(folder: Path) -> set[str]:
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = json.loads((folder / SUMMARY).read_text("utf-8"))
        if "wavesim" in summary["versions"]:
            return set(summary["files"])
    return set()


def _begins_as_ours(file: Path) -> bool:
    with suppress(OSError, ValueError):
        if file.suffix == ".parquet":
            from pyarrow import parquet

            return bool(_RELEASED_STARTS.match(",".join(parquet.read_schema(file).names)))
        with file.open(encoding="utf-8", errors="replace") as text:
            return bool(_RELEASED_STARTS.match(text.read(1000)))
    return False
