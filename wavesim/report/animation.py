"""Moving pictures as files."""

from collections.abc import Callable, Iterable
from pathlib import Path

from matplotlib.figure import Figure

from wavesim.errors import InputError
from wavesim.formats.whole_file import whole_file


def save_frames(
    path: Path, figure: Figure, draw: Callable[[int], None], frames: Iterable[int], fps: int
) -> None:
    """A GIF by Pillow or an MP4 by ffmpeg, which appears whole or not at all."""
    from matplotlib import animation

    name = {".gif": "pillow", ".mp4": "ffmpeg"}.get(path.suffix.lower())
    if name is None or not path.parent.is_dir():
        raise InputError("must end in .gif or .mp4, in a folder that exists.", where=str(path))
    if not animation.writers.is_available(name):
        raise InputError("an MP4 needs ffmpeg on the PATH. A GIF needs nothing.", where=str(path))
    if not 0 < fps <= 100:
        raise InputError("must be above 0 and at most 100.", ("fps",))
    writer = animation.writers[name](fps=fps)
    with whole_file(path, path.suffix.lower()) as partial, writer.saving(figure, partial, 100):
        for frame in frames:
            draw(frame)
            writer.grab_frame()
