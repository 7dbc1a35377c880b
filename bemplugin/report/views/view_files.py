"""The folder views/."""

from pathlib import Path

from bemplugin.report.views.msh_file import write_msh
from bemplugin.report.views.snapshot import snapshots
from bemplugin.report.views.vtu_file import write_loads, write_substrate, write_surfaces
from bemplugin.results.archive import Archive
from bemplugin.results.file_names import substrate_view_name, view_names


def write_views(archive: Archive, folder: Path) -> None:
    for snapshot in snapshots(archive):
        folder.mkdir(exist_ok=True)
        msh, surfaces, loads = view_names(snapshot.point, snapshot.source, snapshot.source_name)
        write_msh(snapshot, folder / msh)
        write_surfaces(snapshot, folder / surfaces)
        write_loads(snapshot, folder / loads)
        if snapshot.substrate:
            write_substrate(snapshot, folder / substrate_view_name(snapshot.point))
