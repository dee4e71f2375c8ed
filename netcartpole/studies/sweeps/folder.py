"""A sweep's folder: what it is a sweep of, and its finished cells."""

from pathlib import Path

from netcartpole.results.result import Result
from netcartpole.studies.sweeps.plan import IMPORTS, Cell, Plan
from netcartpole.support.errors import InputError
from netcartpole.support.files import PathLike, check_folder, read_json, write_json
from netcartpole.version import __version__

FORMAT = 1
_OUTPUTS = ("cells", "results.csv", "capacity.csv", "curves.png", "curves.pdf")


class SweepFolder:
    def __init__(self, path: PathLike, plan: Plan) -> None:
        self.path = check_folder(path)
        manifest, identity = self.path / "sweep.json", plan.identity()
        if manifest.exists():
            stored = read_json(manifest, "sweep file", FORMAT)
            stored.setdefault(IMPORTS, identity.get(IMPORTS))
            if differing := [name for name, value in identity.items() if stored.get(name) != value]:
                raise InputError(
                    f"{self.path} holds a different sweep: it differs in its {' and '.join(differing)}. "
                    "Give another --out folder."
                )
        elif taken := [name for name in _OUTPUTS if (self.path / name).exists()]:
            raise InputError(f"{self.path} has a {taken[0]} that is not this sweep's. Give another --out folder.")
        else:
            write_json(manifest, {"format": FORMAT, "version": __version__, **identity, "points": plan.points})
        self._cells = check_folder(self.path / "cells")

    def _file(self, cell: Cell) -> Path:
        plants = "" if cell.plants is None else f"-n{cell.plants}"
        return self._cells / f"{cell.point}-{cell.scheduler}{plants}.json"

    def load(self, cell: Cell) -> Result | None:
        """None if the cell is still to be run. One that was damaged is simply run again."""
        try:
            return Result.load(self._file(cell))
        except InputError:
            return None

    def store(self, cell: Cell, result: Result) -> None:
        result.save(self._file(cell))

    def tidy(self) -> None:
        """Remove what a killed run was in the middle of writing."""
        for partial in (*self.path.glob(".partial-*"), *self._cells.glob(".partial-*")):
            partial.unlink(missing_ok=True)
