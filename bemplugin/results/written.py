"""The list of the files that runs wrote in an output folder. No other file is ever deleted or replaced."""

import hashlib
import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from bemplugin.results.file_names import (
    CSV_TABLES,
    PRIVATE,
    RESULT_FILES,
    RESULT_FOLDERS,
    tmatrix_name,
    view_names,
)

LIST = f"{PRIVATE}/written.json"

# A list may have come with someone else's folder, so it can name nothing but a result.
_RESULT = re.compile(
    "|".join([*map(re.escape, RESULT_FILES), *(rf"{name}/[\w.-]+" for name in RESULT_FOLDERS)])
)


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def in_order(name: str) -> tuple[int, str]:
    """results.nc and run.json are moved last: where they are, the rest is."""
    return {"results.nc": 1, "run.json": 2}.get(name, 0), name


def stored_run(folder: Path) -> dict[str, Any] | None:
    """The contents of run.json, if it is bemplugin's."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        if (info := json.loads((folder / "run.json").read_bytes()))["format"] == "bemplugin":
            return info
    return None


def _names_from(info: dict[str, Any]) -> list[str]:
    """What the run that run.json describes has written."""
    names = ["run.json", "results.nc", "report.html"]
    with suppress(LookupError, TypeError):  # if it was edited, the rest counts as someone else's
        names += [f"{table}.csv" for table in info["tables"] if table in CSV_TABLES]
        for point in info["view_points"]:
            for number, source in enumerate(info["scenario"]["sources"]):
                msh, *others = view_names(point, number, source["name"])
                names += [f"views/{name}" for name in (msh, f"{msh}.opt", *others)]
        if info["scenario"]["outputs"].get("tmatrix"):
            finished = set(range(info["points"])) - {failure["point"] for failure in info["failures"]}
            names += {tmatrix_name(point % info["steps"], info["steps"]) for point in finished}
    return names


class WrittenFiles:
    """Each listed file that is still there, by its path from the folder, with the digests it may have."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            listed = json.loads((folder / LIST).read_bytes()).items()
            self.digests = {name: list(digests) for name, digests in listed if self._is_file(name)}
        except (FileNotFoundError, NotADirectoryError, ValueError, AttributeError, TypeError):
            # Format version 1 kept no list, and a copy of a folder may lack the hidden one.
            names = _names_from(info) if (info := stored_run(folder)) else []
            self.digests = {name: [digest(folder / name)] for name in names if self._is_file(name)}

    def _is_file(self, name: str) -> bool:
        """A run makes no links, so a link and all behind it are someone else's."""
        path = self._folder / name
        linked = path.is_symlink() or ("/" in name and path.parent.is_symlink())
        return bool(_RESULT.fullmatch(name)) and path.is_file() and not linked

    def names(self, top: str | None = None) -> list[str]:
        """All of them, or those that are `top` or lie in it."""
        return sorted((name for name in self.digests if top in (None, name.partition("/")[0])), key=in_order)

    def untouched(self, name: str) -> bool:
        return name in self.digests and digest(self._folder / name) in self.digests[name]

    def delete(self, names: list[str]) -> None:
        """A file that was edited since it was written stays."""
        for name in filter(self.untouched, names):
            (self._folder / name).unlink()
            del self.digests[name]
        self.drop_emptied_folders(names)

    def drop_emptied_folders(self, names: list[str]) -> None:
        for top in {name.partition("/")[0] for name in names if "/" in name}:
            with suppress(OSError):  # it holds other files
                (self._folder / top).rmdir()

    def save(self) -> None:
        partial = self._folder / f"{LIST}.partial"
        partial.write_text(json.dumps(self.digests, indent=1), "utf-8")
        os.replace(partial, self._folder / LIST)
