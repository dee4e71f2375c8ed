"""Proving that files can be written in a folder."""

import os
import uuid


def prove_writable(folder: str | os.PathLike[str]) -> None:
    """Raises `OSError` if not. `tempfile` would not: on Windows it tries name after name when access is denied."""
    os.makedirs(folder, exist_ok=True)
    probe = os.path.join(folder, f".partial-{uuid.uuid4().hex}")
    os.close(os.open(probe, os.O_CREAT | os.O_EXCL | os.O_WRONLY))
    os.unlink(probe)
