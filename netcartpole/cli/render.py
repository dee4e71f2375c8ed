"""`netcartpole render`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from netcartpole.cli.flags import with_study_flags
from netcartpole.support.errors import InputError, whole_number
from netcartpole.support.files import check_destination

if TYPE_CHECKING:
    from netcartpole.studies.study import Study

MAX_PANELS = 9


@with_study_flags
def render(
    study: "Study",
    episode: Annotated[int, typer.Option(metavar="I", help="Which episode of the evaluation.")] = 0,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .gif, .mp4 or .png instead of a window.")] = None,
    slot: Annotated[int | None, typer.Option(metavar="T", help="Stop at this slot. A PNG shows the last slot.")] = None,
    fps: Annotated[int, typer.Option(metavar="F", help="Slots per second; 50 is real time.")] = 20,
) -> None:
    """Watch one episode, under one scheduler or several side by side.

    With no --scheduler, shows context-lapse.
    """
    from netcartpole.evaluation.replay import record_episode
    from netcartpole.schedulers import make_schedulers
    from netcartpole.support.text import printable
    from netcartpole.viewer import movies, window

    scenario, schedulers = study.scenario(), make_schedulers(study.schedulers or "context-lapse")
    whole_number("fps", fps, 1, 50)
    if slot is not None:
        name = "slot (after the warm-up)" if scenario.warmup else "slot"
        whole_number(name, slot, scenario.warmup and scenario.warmup + 1, scenario.warmup + scenario.max_steps)
    if len(schedulers) > MAX_PANELS:
        raise InputError(f"{len(schedulers)} schedulers do not fit side by side: give at most {MAX_PANELS}.")
    if out:
        out = check_destination(out, movies.SUFFIXES)
    elif not window.has_display():
        raise InputError("there is no display to open a window on: use --out FILE.gif, .mp4 or .png.")

    recordings = []
    for scheduler in schedulers:
        recording, metrics = record_episode(scenario, scheduler, study.seed, episode, study.controller)
        recording.snapshots = [shot for shot in recording.snapshots if slot is None or shot.slot <= slot]
        recordings.append(recording)
        print(
            f"{printable(scheduler.name)}, whole episode: "
            + ", ".join(f"{name} {value:.6g}".replace("inf", "diverged") for name, value in metrics.items())
        )
    if out:
        movies.save_movie(recordings, out, fps, progress=True)
        print(f"Wrote episode {episode} of seed {study.seed} to {out}")
    else:
        print(window.KEYS)
        window.play(recordings, fps)
