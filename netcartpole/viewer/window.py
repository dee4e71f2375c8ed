"""A window on the screen, and a player for recorded episodes."""

import os
import sys
from collections.abc import Sequence
from typing import Any

from netcartpole.viewer.backend import pygame
from netcartpole.viewer.frames import draw_frame
from netcartpole.viewer.snapshots import Recording

KEYS = "space: pause, left and right: step, R: replay, Q: quit"
_SDL: Any = pygame._sdl2.video  # the one way to several windows that both kinds of pygame have
_CLOSING = (pygame.QUIT, pygame.WINDOWCLOSE)


def has_display() -> bool:
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER"))):
        return False  # asking SDL would print its failed attempts
    try:
        pygame.display.init()
    except pygame.error:
        return False
    return pygame.display.get_driver() not in {"dummy", "offscreen"}


class Window:
    """Its own SDL window, opened by the first frame. Closing it leaves pygame and other windows running."""

    def __init__(self) -> None:
        self._window: Any = None
        self._renderer: Any = None
        self._clock = pygame.time.Clock()
        self._dismissed = False

    def show(self, frame: pygame.Surface, fps: float, title: str = "netcartpole") -> None:
        if self._window is None:
            pygame.display.init()
            pygame.register_quit(self.close)  # another library's pygame.quit() takes our window with it
            desktop = pygame.Rect((0, 0), pygame.display.get_desktop_sizes()[0]).scale_by(0.92)
            size = (
                frame.get_rect()
                if desktop.contains(frame.get_rect(center=desktop.center))
                else frame.get_rect().fit(desktop)
            )
            self._window = _SDL.Window(title, size.size, resizable=True)
            self._renderer = _SDL.Renderer(self._window, accelerated=0)
        self._window.title = title
        screen = pygame.Surface(self._window.size)
        place = frame.get_rect().fit(screen.get_rect())
        screen.fill("white")
        screen.blit(frame if place.size == frame.get_size() else pygame.transform.smoothscale(frame, place.size), place)
        _SDL.Texture.from_surface(self._renderer, screen).draw()
        self._renderer.present()
        self._clock.tick(fps)

    def show_live(self, frame: pygame.Surface, fps: float) -> None:
        """For a running env. Once the user closes the window, the env runs on unseen."""
        if self._dismissed:
            return
        self.show(frame, fps)
        for event in pygame.event.get():
            if event.type == pygame.WINDOWCLOSE and event.window is self._window:
                self._dismissed = True
                self.close()
            elif event.type == pygame.WINDOWCLOSE and event.window is not None:
                event.window.hide()  # another env's window, whose event this one took from the shared queue

    def close(self) -> None:
        self._renderer = None
        if self._window is not None and pygame.display.get_init():
            self._window.destroy()
        self._window = None


class Player:
    """Where a replay stands, and how keys move it."""

    def __init__(self, length: int) -> None:
        self.position, self.paused, self.open = 0, False, True
        self._last = length - 1

    def handle(self, event: pygame.event.Event) -> None:
        key = event.key if event.type == pygame.KEYDOWN else None
        if event.type in _CLOSING or key in {pygame.K_q, pygame.K_ESCAPE}:
            self.open = False
        elif key == pygame.K_SPACE:
            self.paused = not self.paused
        elif key == pygame.K_r:
            self.position, self.paused = 0, False
        elif key in {pygame.K_LEFT, pygame.K_RIGHT}:
            self.paused = True
            self._move(1 if key == pygame.K_RIGHT else -1)

    def tick(self) -> None:
        if not self.paused:
            self._move(1)

    def _move(self, slots: int) -> None:
        self.position = max(0, min(self._last, self.position + slots))


def play(recordings: Sequence[Recording], fps: float) -> None:
    """Replay until the user quits. The last frame stays up."""
    window, player = Window(), Player(max(len(recording.snapshots) for recording in recordings))
    try:
        while player.open:
            state = " (paused)" if player.paused else ""
            window.show(draw_frame(recordings, player.position), fps, f"netcartpole{state} - {KEYS}")
            pygame.key.set_repeat(300, 60)
            for event in pygame.event.get():
                player.handle(event)
            player.tick()
    finally:
        window.close()
