"""The folder of a sweep, a bench or a study: whose it is, and the records of its finished runs.

Nothing in the folder changes before `JobFolder.begin`, which the first thing that is written calls.
So a refused command leaves the folder as it was, even with ``overwrite``.
"""

import json
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wavesim.errors import InputError, listed, reading
from wavesim.formats.hdf5 import require_known_format
from wavesim.formats.locks import Busy, locked
from wavesim.formats.whole_file import is_among, whole_file
from wavesim.runs.batches.fingerprints import Fingerprints
from wavesim.runs.batches.record import Record
from wavesim.runs.folder import job_marker, made_if_needed, remove_output
from wavesim.runs.outputs import summary_text
from wavesim.runs.own_files import CHECKSUMS, SUMMARY, OwnFiles, record_as_own
from wavesim.version import FORMAT_VERSION

#: Sweeps and benches name a record by the run's number, and studies by its fingerprint.
_RECORD_NAME = re.compile(r"\d{5,}|[0-9a-f]{20}(-check)?")


@dataclass(frozen=True)
class Claim:
    """What a job wants of its folder."""

    #: ``sweep``, ``bench`` or ``study``.
    kind: str
    #: The job's options, as plain data.
    identity: object
    #: Takes the identity that is stored in the folder, and says in what it differs, if at all.
    differs: Callable[[Any], str | None]
    #: The files that the job may write, besides its summary and its records.
    outputs: Collection[str]
    inputs: Collection[Path]
    #: Whether earlier work of this kind gives way, so that everything is computed anew.
    overwrite: bool = False


class JobFolder:
    """A folder that one job holds."""

    def __init__(self, path: Path, claim: Claim) -> None:
        self.path = path
        self.fingerprints = Fingerprints(path / ".inputs")
        self._claim = claim
        self._own = OwnFiles(path)
        self._has_begun = False
        self._written: list[str] = []

    def record(self, run: int | str) -> Record | None:
        """Read a run's record. There is none if it has not finished, or its record is damaged."""
        if self._claim.overwrite and not self._has_begun:
            return None
        return _read_record(self._record_path(run))

    def keep(self, run: int | str, record: Record) -> None:
        """Write a run's record, whole or not at all."""
        self.begin()
        _write_text(self._record_path(run), record.to_json())

    def require_free(self, name: str) -> None:
        """Refuse to go on if writing this file would replace one of the user's."""
        path = self.path / name
        if is_among(path, self._claim.inputs):
            cause = (
                f"is an input of this {self._claim.kind}, which would write a file of that name."
            )
        elif path.exists() and not self._own.has(name):
            cause = "would be replaced, but wavesim did not write it, or it was changed since."
        else:
            return
        raise InputError(f"{cause} Move it, or choose another folder.", where=str(path))

    def begin(self) -> None:
        """Take the folder for this job. Until it is whole again it has no summary."""
        if self._has_begun:
            return
        self._has_begun = True
        self._own.save()
        if self._own.has(SUMMARY):
            (self.path / SUMMARY).unlink()
        marker = job_marker(self.path, self._claim.kind)
        marker.parent.mkdir(exist_ok=True)
        if self._claim.overwrite:
            self._remove_runs()
        if self._claim.overwrite or not marker.exists():
            stored = {"format_version": FORMAT_VERSION, self._claim.kind: self._claim.identity}
            _write_text(marker, json.dumps(stored))
        self.fingerprints.save()

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yield a hidden path to write to, which takes this name if the block succeeds."""
        self.begin()
        with whole_file(self.path / name, Path(name).suffix) as partial:
            yield partial
            self.require_free(name)  # The work may have taken days.
            self._own.add(name, partial)
        self._written.append(name)

    def finish(self, about: Mapping[str, object], unchanged: Sequence[str] = ()) -> None:
        """Remove our files that are out of date, and write the summary, which `load` needs.

        ``unchanged`` names files that belong to the job, and that it did not write again.
        """
        files = [*self._written, *unchanged]
        for name in self._own.names() - set(files):
            if not is_among(self.path / name, self._claim.inputs):
                (self.path / name).unlink()
        with self.writing(SUMMARY) as partial:
            partial.write_text(summary_text({"name": self.path.name, **about}, [], files), "utf-8")
        record_as_own(self.path, [*self._written, *filter(self._own.has, unchanged)])
        self.fingerprints.save()

    def _remove_runs(self) -> None:
        for path in (self.path / "runs").iterdir():
            if not _RECORD_NAME.fullmatch(path.stem):
                continue
            if path.is_dir():
                remove_output(path, self._claim.inputs)
            elif path.suffix == ".json" and _read_record(path):
                path.unlink()

    def _record_path(self, run: int | str) -> Path:
        return self.path / "runs" / f"{run:0>5}.json"


@contextmanager
def claimed(path: Path, claim: Claim) -> Iterator[JobFolder]:
    """Hold a folder, which must be new or have this very work in it."""
    marker = job_marker(path, claim.kind)
    if not marker.is_file() and (others := _other_content(path, claim.inputs)):
        cause = f"holds something other than a {claim.kind} ({listed(others, 3)}). Choose another."
        raise InputError(cause, where=str(path))
    with made_if_needed(path), _held(path, claim.kind):
        if marker.exists() and not claim.overwrite:
            _require_the_same_work(path, claim)
        folder = JobFolder(path, claim)
        for name in (*claim.outputs, SUMMARY):
            folder.require_free(name)
        yield folder


@contextmanager
def _held(path: Path, kind: str) -> Iterator[None]:
    """Lock the folder. A refused command does not leave a lock file that was not there."""
    lock = path / ".lock"
    is_new = not lock.exists()
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(lock, wait=False))
        except Busy:
            cause = f"another {kind} is running in this folder, or was until two minutes ago."
            raise InputError(cause, where=str(path)) from None
        try:
            yield
        except InputError:
            stack.close()  # Windows cannot remove a file that is open.
            if is_new:
                lock.unlink(missing_ok=True)
            raise


def _require_the_same_work(path: Path, claim: Claim) -> None:
    marker = job_marker(path, claim.kind)
    with reading(marker, f"a {claim.kind}'s record"):
        stored = json.loads(marker.read_text("utf-8"))
        require_known_format(stored["format_version"])
        difference = claim.differs(stored[claim.kind])
    if difference:
        fix = "Choose another folder, or use --overwrite to replace it."
        raise InputError(f"holds a {claim.kind} with {difference}. {fix}", where=str(path))


def _read_record(path: Path) -> Record | None:
    try:
        return Record.from_json(path.read_text("utf-8"))
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def _write_text(path: Path, text: str) -> None:
    with whole_file(path) as partial:
        partial.write_text(text, "utf-8")


def _other_content(folder: Path, inputs: Collection[Path]) -> list[str]:
    """Name what a new job's folder holds besides the job's inputs.

    Checksums and an empty ``runs`` do not count: work that was killed early leaves those.
    """
    if folder.is_file():
        return [folder.name]
    visible = (path for path in sorted(folder.glob("[!.]*")) if path.name != CHECKSUMS)
    filled = (path for path in visible if path.name != "runs" or any(path.glob("[!.]*")))
    return [path.name for path in filled if not is_among(path, inputs)]
