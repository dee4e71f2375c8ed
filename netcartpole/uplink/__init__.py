"""Who gets a channel: by a central grant, or by contention."""

from netcartpole.uplink.backoff import Ladder
from netcartpole.uplink.base import Access
from netcartpole.uplink.central import CentralGrant
from netcartpole.uplink.contention import Contention


def make_access(shape: tuple[int, int], channels: int, window: int | None, ladder: Ladder | None) -> Access:
    return CentralGrant(channels) if window is None else Contention(shape, channels, window, ladder)
