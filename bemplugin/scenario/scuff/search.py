"""Where the files that a .scuffgeo names are looked for."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

from bemplugin.scenario.scuff.syntax import Text
from bemplugin.text import shown

# How many of a foreign path's last folders may have been copied along with the file.
_COPIED_FOLDERS = 3


def _local_forms(typed: str, home: Path) -> Iterator[Path]:
    """A path as typed, and then its last parts, in case it is from another machine."""
    path = PurePosixPath(os.path.expanduser(typed).replace("\\", "/"))
    yield home / path
    if path.is_absolute() or ":" in typed:
        for count in range(min(len(path.parts) - 1, _COPIED_FOLDERS), 0, -1):
            yield home.joinpath(*path.parts[-count:])


class Search:
    def __init__(self, folders: Sequence[Path], mesh_paths: Sequence[str]) -> None:
        """The first folder is the .scuffgeo's own."""
        named = [form for typed in mesh_paths for form in _local_forms(typed, folders[0])]
        self.folders = [
            folder for folder in dict.fromkeys([folders[0], *named, *folders]) if os.path.isdir(folder)
        ]
        self._found: dict[str, Path] = {}

    def file(self, name: Text) -> Path:
        if name.text not in self._found:
            # Every folder is tried for the name as typed before any is for a shortened one.
            forms = zip(*(_local_forms(name.text, folder) for folder in self.folders), strict=True)
            found = next((path for paths in forms for path in paths if os.path.isfile(path)), None)
            if found is None:
                raise name.error(
                    f"no such file: {shown(name.text)}, in {', '.join(map(str, self.folders[:8]))}; "
                    "name its folder in the scenario, as import: {file: ..., search: FOLDER}"
                )
            self._found[name.text] = found.absolute()
        return self._found[name.text]
