"""Link models: whether a transmission in this slot would arrive."""

from collections.abc import Mapping
from typing import Any

from netcartpole.errors import InputError, unknown
from netcartpole.links.base import Link, LinkView
from netcartpole.links.bernoulli import Bernoulli
from netcartpole.links.custom import CustomLink
from netcartpole.links.gilbert_elliott import GilbertElliott
from netcartpole.links.rayleigh import Rayleigh
from netcartpole.plugins import instance_of
from netcartpole.settings import normalised

__all__ = ["Bernoulli", "GilbertElliott", "LinkView", "Rayleigh"]

MODELS: dict[str, type[Link]] = {link.model: link for link in (Bernoulli, GilbertElliott, Rayleigh)}


def make_link(choice: Any) -> Link:
    """From a link, a built-in's name, a table such as `{"model": "rayleigh", "snr_db": 10}`, or a callable."""
    if isinstance(choice, Link):
        return choice
    if isinstance(choice, str):
        choice = {"model": choice}
    if not isinstance(choice, Mapping):
        plugin = instance_of(choice, "link")
        return plugin if isinstance(plugin, Link) else CustomLink(function=plugin)
    settings = dict(choice)
    if "model" not in settings:
        raise InputError(f"the link's settings need a model: one of {', '.join(MODELS)}.")
    model = normalised(str(settings.pop("model")))
    if model == CustomLink.model:
        raise InputError(f"the link '{settings.get('name')}' is Python code, which files never run: pass it as link=.")
    if model not in MODELS:
        raise unknown("link model", model, MODELS)
    return MODELS[model](**settings)
