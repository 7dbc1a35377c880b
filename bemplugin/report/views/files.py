"""The folder views/."""

import re
from pathlib import Path

from bemplugin.report.views.msh_file import write_msh
from bemplugin.report.views.picture import pictures
from bemplugin.report.views.vtu_file import write_loads, write_surfaces
from bemplugin.study.storage.archive import Archive


def write_views(archive: Archive, folder: Path) -> None:
    for picture in pictures(archive):
        folder.mkdir(exist_ok=True)
        # The source's number keeps apart names that differ only in case or in what is dropped here.
        source = "-".join([str(picture.source), *re.findall(r"[A-Za-z0-9_]+", picture.source_name)])[:40]
        point = f"point-{picture.point}"  # last, where ParaView looks for the number in a series
        write_msh(picture, folder / f"source-{source}-{point}.msh")
        write_surfaces(picture, folder / f"source-{source}-surfaces-{point}.vtu")
        write_loads(picture, folder / f"source-{source}-loads-{point}.vtu")
