"""Which files open a recording, and which files a recording is made of."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from wavesim.formats import meg_companions
from wavesim.formats.bids.inheritance import sidecars
from wavesim.formats.fif import fif_parts
from wavesim.formats.matlab_recordings import eeglab_data_name
from wavesim.formats.text import read_text

#: For a file that is only part of a recording: the suffixes of the part that opens it.
HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".dat": (".vhdr", ".lay"),
    ".fdt": (".set",),
    ".head": (".data",),
}
CURRY_SUFFIXES = (".dat", ".cdt", ".dap", ".rs3", ".cef", ".ceo", ".dpa", ".dpo")
BLACKROCK_SUFFIXES = (".ns1", ".ns2", ".ns3", ".ns4", ".ns5", ".ns6")
_FOLDER_SUFFIXES = (".ds", ".mff", ".mefd")
#: Suffixes that only recordings have.
_OWN_SUFFIXES = (
    *(".fif", ".edf", ".bdf", ".gdf", ".rec", ".vhdr", ".ahdr", ".set", ".cnt", ".cdt"),
    *(".nedf", ".nxe", ".avr", ".mul", ".con", ".sqd", *BLACKROCK_SUFFIXES),
)
#: Suffixes that other files have too, each with the suffixes of which a recording has one beside.
_SHARED_SUFFIXES = {".lay": (".dat",), ".data": (".head",), ".dat": (".dap",)}
#: The suffixes of the other files that a format's reader opens, under the recording's own stem.
_COMPANIONS = {
    ".eeg": (".PNT", ".pnt", ".21E", ".LOG"),
    ".data": (".head",),
    ".avr": (".elp",),
    ".mul": (".elp",),
    ".bin": (".txt",),
    ".cnt": (".evt", ".seg"),
    ".set": (".fdt",),
}
_MAX_HEADER_BYTES = 10_000_000


def is_recording(path: Path) -> bool:
    """Whether a file or folder that a search found opens a recording, and is no mere part of one.

    Every FIF file counts. MATLAB files and source estimates do not: their names say too little.
    """
    suffix = path.suffix.lower()
    if path.name.startswith("."):
        return False
    if path.is_dir():
        holds_a_recording = meg_companions.bti_runs(path) or any(path.glob("*.ncs"))
        return suffix in _FOLDER_SUFFIXES or bool(holds_a_recording)
    if suffix in _OWN_SUFFIXES or path.name.lower().endswith(".fif.gz"):
        return not meg_companions.is_kit_markers(path)
    if header_of(path):
        return False
    if any(path.with_suffix(other).is_file() for other in _SHARED_SUFFIXES.get(suffix, ())):
        return True
    if suffix == ".bin":
        return path.stem.endswith("_meg")
    with suppress(OSError):
        return (
            (suffix == ".eeg" and is_nihon_kohden(path))
            or (suffix == ".dat" and is_bci2000(path))
            or (suffix == ".raw" and _is_egi(path))
        )
    return False


def is_estimate_file(path: Path) -> bool:
    """Whether the name is that of one of MNE's files of a source estimate."""
    return path.suffix.lower() in (".stc", ".w", ".h5")


def recording_files(path: Path) -> list[Path]:
    """Every file that reading this recording opens or looks for. Some of them may not exist.

    This raises nothing: the list of an unreadable recording ends where the reading would.
    """
    files = [] if path.is_dir() else [path]
    with suppress(Exception):  # `read_recording` reports the fault.
        for file in _parts(header_of(path) or path):
            files.append(file)
    return list(dict.fromkeys(files))


def header_of(path: Path) -> Path | None:
    """The file beside this one that opens the recording, if this one is only a part of it."""
    suffixes = HEADERS.get(path.suffix.lower(), ())
    headers = (path.with_suffix(case) for each in suffixes for case in (each, each.upper()))
    return next((header for header in headers if header.is_file()), None)


def hemisphere_files(path: Path) -> list[Path]:
    """The left and the right file of a source estimate, given either."""
    return [path.with_name(re.sub(r"-[lr]h(?=\.\w+$)", side, path.name)) for side in ("-lh", "-rh")]


def starts_with(path: Path, *starts: bytes) -> bool:
    """Whether the file begins with one of these byte strings."""
    with path.open("rb") as file:
        return file.read(max(map(len, starts))).startswith(starts)


def is_nihon_kohden(path: Path) -> bool:
    """Whether an ``.eeg`` file is Nihon Kohden's, which begins with the name of the device."""
    return starts_with(path, b"EEG-", b"QI-", b"DAE-")


def is_bci2000(path: Path) -> bool:
    """Whether a ``.dat`` file has BCI2000's header."""
    return starts_with(path, b"BCI2000V", b"HeaderLen")


def brainvision_names(header: Path) -> dict[str, str]:
    """The names that a BrainVision header gives under ``DataFile`` and ``MarkerFile``."""
    text = read_text(header, _MAX_HEADER_BYTES)
    named = re.findall(r"^[ \t]*(DataFile|MarkerFile)[ \t]*=[ \t]*(.*\S)", text, re.MULTILINE)
    return {key: name.replace("$b", header.stem).replace("\\", "/") for key, name in named}


def _is_egi(path: Path) -> bool:
    """EGI's simple binary files begin with a version number from 2 to 7."""
    return starts_with(path, *(version.to_bytes(4, "big") for version in range(2, 8)))


def _parts(path: Path) -> Iterator[Path]:
    suffix = path.suffix.lower()
    if path.is_dir():
        yield from sorted(file for file in path.rglob("*") if not file.is_dir())
    else:
        yield path
        yield from map(path.with_suffix, _COMPANIONS.get(suffix, ()))
    yield from sidecars(path, "coordsystem.json")
    match ".fif" if path.name.lower().endswith(".fif.gz") else suffix:
        case ".fif":
            yield from fif_parts(path)
        case ".vhdr" | ".ahdr":
            for name in brainvision_names(path).values():
                yield path.parent / name
                yield path.with_suffix(Path(name).suffix)
        case ".set":
            yield from _eeglab_data(path)
        case ".lay":
            yield from _persyst_data(path)
        case ".stc" | ".w":
            yield from hemisphere_files(path)
        case ".con" | ".sqd":
            yield from meg_companions.kit_markers(path)
            yield from meg_companions.digitised_points(path)
        case ".ncs":
            yield from sorted(path.parent.glob("*.ncs"))
        case ".bin":
            stem = path.stem.removesuffix("_meg")
            for ending in ("meg.json", "channels.tsv", "positions.tsv", "coordsystem.json"):
                yield path.with_name(f"{stem}_{ending}")
        case _ if suffix in CURRY_SUFFIXES:
            stem = path.stem.removesuffix(".cdt")
            for ending in CURRY_SUFFIXES:
                yield path.with_name(f"{stem}{ending}")
                yield path.with_name(f"{stem}.cdt{ending}")
        case _ if meg_companions.is_bti_run(path):
            yield path.with_name("config")
            yield path.with_name("hs_file")


def _eeglab_data(path: Path) -> Iterator[Path]:
    """Opening a ``.set`` can be slow, so that is done only if it could name another file here."""
    has_others = any(file.stem != path.stem for file in path.parent.glob("*.fdt"))
    if has_others and (name := eeglab_data_name(path)):
        yield path.parent / name


def _persyst_data(path: Path) -> Iterator[Path]:
    text = read_text(path, _MAX_HEADER_BYTES)
    for name in re.findall(r"^file\s*=\s*(.*\S)", text, re.MULTILINE | re.IGNORECASE):
        yield path.with_name(re.split(r"[/\\]", name)[-1])
