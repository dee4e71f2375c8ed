"""Recorded episodes as GIF, MP4 or PNG files."""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import imageio.v2 as imageio
from PIL import Image

from netcartpole.numerics.arrays import Array
from netcartpole.support.errors import InputError, whole_number
from netcartpole.support.files import PathLike, check_destination, replacing
from netcartpole.support.progress import Progress
from netcartpole.viewer import pens
from netcartpole.viewer.frames import draw_frame, pixels
from netcartpole.viewer.snapshots import Recording

SUFFIXES = (".gif", ".mp4", ".png")
MAX_FPS = 50
MAX_GIF_PIXELS = 2 * 10**9  # all frames are in memory at once, a byte per pixel
_LAST_FRAME_SECONDS = 2


def save_movie(recordings: Sequence[Recording], path: PathLike, fps: int, *, progress: bool = False) -> None:
    """A PNG shows the last slot."""
    path, fps = check_destination(path, SUFFIXES), whole_number("fps", fps, 1, MAX_FPS)
    length = max(len(recording.snapshots) for recording in recordings)
    last = pixels(draw_frame(recordings))
    with replacing(path) as temporary, Progress("drawing", length, shown=progress) as meter:

        def frames() -> Iterator[Array]:
            for position in range(length):
                yield pixels(draw_frame(recordings, position))
                meter.advance()

        if temporary.suffix == ".png":
            Image.fromarray(last).save(temporary)
        elif temporary.suffix == ".mp4":
            video = imageio.get_writer(temporary, fps=fps, macro_block_size=2, quality=7)
            with contextlib.closing(video):
                for frame in frames():
                    video.append_data(frame)
        elif length * last.size // 3 > MAX_GIF_PIXELS:
            raise InputError(f"{length:,} frames of this size are too many for a GIF: write an .mp4, or use --slot.")
        else:
            _save_gif(frames(), length, temporary, fps)


def _palette() -> Image.Image:
    """Every ink blended into every background. One palette for all frames stops flicker and keeps files small."""
    inks = (pens.INK, pens.MUTED, pens.RULE, pens.GHOST, pens.ARRIVED, pens.LOST, pens.URGENT)
    grounds = (pens.PAPER, pens.CARD, pens.ARRIVED_CARD, pens.FALLEN_CARD)
    pairs = [(ink, ground) for ink in inks for ground in grounds] + [(pens.INK, pens.GHOST), (pens.INK, pens.URGENT)]
    blends = {pens.blend(*pair, step / 4) for pair in pairs for step in range(5)}
    palette = Image.new("P", (1, 1))
    palette.putpalette([channel for colour in sorted(blends, reverse=True) for channel in colour])
    return palette


def _save_gif(frames: Iterator[Array], length: int, path: Path, fps: float) -> None:
    palette = _palette()
    images = (Image.fromarray(frame).quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    # A GIF counts in hundredths of a second. Rounding when each frame starts, not how long it lasts, keeps the pace.
    starts = [10 * round(100 * frame / fps) for frame in range(length)]
    milliseconds = [*(end - start for start, end in itertools.pairwise(starts)), 1000 * _LAST_FRAME_SECONDS]
    duration = milliseconds if length > 1 else milliseconds[0]
    next(images).save(path, save_all=True, append_images=images, duration=duration, loop=0)
