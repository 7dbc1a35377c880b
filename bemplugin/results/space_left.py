"""How much a run can write in an output folder."""

import math
import os
import shutil
from contextlib import suppress
from pathlib import Path

from bemplugin.results.file_names import PRIVATE
from bemplugin.results.written import WrittenFiles


def free_bytes(folder: Path, overwrite: bool = False) -> float:
    """With the points stored there, which a resumed run does not write again, and what `overwrite` frees."""
    # A folder that cannot be measured is left for the attempt to write in it, which says why.
    with suppress(OSError):
        folder = Path(os.path.abspath(folder))
        existing = next(each for each in (folder, *folder.parents) if each.exists())
        own = list((folder / PRIVATE).glob("points-*"))
        own += [folder / name for name in WrittenFiles(folder).names()] if overwrite else []
        disk = shutil.disk_usage(existing)
        if disk.total:  # some network file systems report nothing
            return disk.free + sum(path.stat().st_size for path in own)
    return math.inf
