"""pygame, which may be pygame-ce or the original: both install into one folder, and the last one wins."""

import importlib

from netcartpole.support.errors import InputError

try:
    import pygame
    from pygame import gfxdraw

    for _part in ("draw", "font", "image", "_sdl2.video"):
        importlib.import_module(f"pygame.{_part}")
    _ = pygame.Surface, pygame.Rect
except (ImportError, AttributeError) as _error:
    raise InputError(
        f"pygame is missing or half removed ({_error}). Uninstalling one of pygame and pygame-ce takes the other's "
        "files with it. To mend that: pip uninstall -y pygame pygame-ce, and then pip install pygame-ce."
    ) from None

IS_CE = bool(getattr(pygame, "IS_CE", False))

__all__ = ["IS_CE", "gfxdraw", "pygame"]
