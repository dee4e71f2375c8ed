"""One plant's card."""

import math

import pygame

from netcartpole.plants import CartPole, RandomWalk
from netcartpole.viewer import pens
from netcartpole.viewer.snapshots import RECENT_SLOTS, Recording, Snapshot

_LIMIT_DRAWN_AT = 36  # degrees: twelve are too few to tell a pole from its ghost


def magnification(plant: CartPole) -> float:
    return max(1, _LIMIT_DRAWN_AT / plant.angle_limit)


def draw_cell(surface: pygame.Surface, card: pygame.Rect, recording: Recording, recent: list[Snapshot], i: int) -> None:
    now, plant = recent[-1], recording.plant
    down = bool(now.failed[i] or (plant.falls and not now.active[i] and _past_limits(now, recording, i)))
    fill = pens.FALLEN_CARD if down else pens.ARRIVED_CARD if now.delivered[i] else pens.CARD
    pygame.draw.rect(surface, fill, card, border_radius=5)
    size = 14 if card.width > 200 else 11
    scene = pygame.Rect(card.left + 4, card.top + size + 6, card.width - 8, card.height - 2 * size - 13)
    surface.set_clip(card)
    if isinstance(plant, CartPole):
        _draw_pole(surface, scene, plant, now, i)
    elif isinstance(plant, RandomWalk):
        _draw_walk(surface, scene, plant, recent, i)
    surface.set_clip(None)

    pens.write(surface, str(i), size, bold=True, topleft=(card.left + 5, card.top + 3))
    pens.write(surface, f"age {now.age[i]}", size, pens.MUTED, topright=(card.right - 5, card.top + 3))
    foot = (card.centerx, card.bottom - 3)
    if down:
        pens.write(surface, _failure(recording, now, i), size, pens.LOST, bold=True, midbottom=foot)
    elif now.sent[i]:
        arrived = bool(now.delivered[i])
        word = ("on its way" if recording.scenario.delay else "arrived") if arrived else "lost"
        label = pens.write(
            surface, word, size, pens.ARRIVED if arrived else pens.LOST, midbottom=(foot[0] + 6, foot[1])
        )
        pens.packet(surface, (label.left - 8, label.centery), size / 3, arrived)
    elif plant.falls and now.active[i] and now.steps[i] < now.slot:
        pens.write(surface, f"fell at {now.steps[i]:.0f}", size, pens.MUTED, midbottom=foot)


def _past_limits(now: Snapshot, recording: Recording, i: int) -> bool:
    return bool((abs(now.state[i]) > recording.plant.scale)[::2].any())


def _failure(recording: Recording, now: Snapshot, i: int) -> str:
    if not recording.plant.falls:
        return "violation"
    return "fell" if now.active[i] else f"fell at {now.steps[i]:.0f}"


def _draw_pole(surface: pygame.Surface, scene: pygame.Rect, plant: CartPole, now: Snapshot, i: int) -> None:
    cart_width = min(scene.width * 0.26, scene.height * 0.36)
    cart_height, travel = cart_width * 0.5, (scene.width - cart_width) / 2
    ground = scene.bottom - 2
    reach = min(scene.height - cart_height - 6, scene.width * 0.8) * plant.length[i] / plant.length.max()
    pygame.draw.line(surface, pens.RULE, (scene.left, ground), (scene.right, ground), 2)

    def pivot(x: float) -> pens.Point:
        return scene.centerx + travel * max(-1.2, min(1.2, x / plant.position_limit)), ground - cart_height

    def tip(x: float, angle: float) -> pens.Point:
        (left, top), lean = pivot(x), angle * magnification(plant)
        return left + reach * math.sin(lean), top - reach * math.cos(lean)

    def cart_and_pole(x: float, angle: float, colour: pens.Colour, grow: int) -> pygame.Rect:
        body = pygame.Rect(pivot(x)[0] - cart_width / 2, ground - cart_height, cart_width, cart_height)
        pens.rod(surface, colour, pivot(x), tip(x, angle), max(3, cart_width / 8) + grow)
        pygame.draw.rect(surface, colour, body.inflate(grow, grow), border_radius=2)
        return body

    x, _, angle, _ = now.state[i]
    for side in (1, -1):
        pygame.draw.aaline(surface, pens.RULE, pivot(x), tip(x, side * math.radians(plant.angle_limit)))
    cart_and_pole(now.estimate[i, 0], now.estimate[i, 2], pens.GHOST, 3)
    body = cart_and_pole(x, angle, pens.INK, 0)
    if now.active[i] and now.slot:
        pens.arrow(surface, pens.PAPER, body.center, cart_height * 0.24, bool(now.push_right[i]))
        dot = max(2.5, cart_width / 8)
        if now.urgent[i, 2]:
            pygame.draw.aacircle(surface, pens.URGENT, tip(x, angle), dot)
        if now.urgent[i, 0]:
            pygame.draw.aacircle(surface, pens.URGENT, body.midright if x > 0 else body.midleft, dot)


def _draw_walk(surface: pygame.Surface, scene: pygame.Rect, plant: RandomWalk, recent: list[Snapshot], i: int) -> None:
    """The error over the recent slots, between its thresholds."""
    loose, tight = plant.calm_threshold[i], plant.urgent_threshold[i]

    def height(error: float) -> float:
        return scene.centery - scene.height / 2 * max(-1, min(1, error / (1.1 * max(loose, tight))))

    for level, colour in ((0, pens.GHOST), (tight, pens.URGENT), (loose, pens.RULE)):
        for y in (height(level), height(-level)):
            pygame.draw.line(surface, colour, (scene.left, y), (scene.right, y))
    points = [
        (scene.left + scene.width * k / RECENT_SLOTS, height(past.state[i, 0] - past.estimate[i, 0]))
        for k, past in enumerate(recent)
    ]
    pygame.draw.aalines(surface, pens.INK, False, [points[0], *points])
    for point, past in zip(points, recent, strict=True):
        if past.urgent[i, 0]:
            pygame.draw.aacircle(surface, pens.URGENT, point, 3)
