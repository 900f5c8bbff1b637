"""What a run's result depends on, as one checksum: the code, the options and the files' content."""

import hashlib
import json
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from wavesim.digests import code_version, file_digest, source_digest
from wavesim.formats.whole_file import whole_file
from wavesim.methods.table import BUILT_IN, analyses, detectors

#: The coarsest clock of a file system, FAT's. Within one tick a file can change unnoticed.
_CLOCK_TICK_NS = 2_000_000_000


class Fingerprints:
    """Fingerprints of runs. A file is read once, and again only after the system has touched it.

    New content can come with the old size and date, as with ``cp -p``. But the time of the inode's
    last change always moves. Windows lacks that time, so there each command reads its inputs.
    """

    def __init__(self, memory: Path | None = None) -> None:
        """``memory`` is the file in which digests are kept between commands."""
        self._memory = memory
        #: The digest of each file that was read, by its name, inode, size and times.
        self._remembered: dict[str, str] = {}
        if memory and sys.platform != "win32":
            with suppress(OSError, ValueError, TypeError):
                self._remembered = dict(json.loads(memory.read_text("utf-8")))

    def of(self, options: object, files: Iterable[Path]) -> str:
        """Give the fingerprint of a run by this wavesim, with these options and input files."""
        contents = [(file.name, self._digest(file)) for file in files]
        text = json_text([code_version(), options, contents])
        return hashlib.sha256(text.encode()).hexdigest()[:20]

    def save(self) -> None:
        """Keep the files' digests for the next command."""
        if self._memory and self._remembered:
            with whole_file(self._memory) as partial:
                partial.write_text(json.dumps(self._remembered), "utf-8")

    def _digest(self, file: Path) -> str | None:
        """Give None for a file that cannot be read. The run itself reports that."""
        try:
            status = file.stat()
            times = (status.st_mtime_ns, status.st_ctime_ns)
            state = f"{file.name} {status.st_ino} {status.st_size} {times[0]} {times[1]}"
            if state in self._remembered:
                return self._remembered[state]
            is_settled = all(abs(time.time_ns() - each) > _CLOCK_TICK_NS for each in times)
            digest = file_digest(file)
        except OSError:
            return None
        if is_settled:
            self._remembered[state] = digest
        return digest


def plugin_versions(methods: Iterable[str]) -> dict[str, str]:
    """Give a checksum of the code of each of these methods that another distribution provides."""
    known = analyses() | detectors()
    without_variants = {name.partition("+")[0] for name in methods}
    names = (without_variants & known.keys()) - BUILT_IN.keys()
    modules = {name: import_module(known[name].package) for name in sorted(names)}
    return {name: source_digest(Path(module.__path__[0])) for name, module in modules.items()}


def json_text(value: object) -> str:
    """Write JSON with arrays as lists, and any other object, such as a path, as its text."""
    return json.dumps(value, default=_plain)


def _plain(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)
