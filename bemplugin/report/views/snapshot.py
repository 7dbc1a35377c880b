"""What there is to see at one point under one source."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bemplugin.arrays import Array, Integers, Reals
from bemplugin.report.load_table import FORCE, TORQUE, LoadTable
from bemplugin.report.parts import panel_numbers
from bemplugin.report.substrate import Box, at_point, boxes, layers_of
from bemplugin.results.archive import Archive
from bemplugin.results.dimensions import storable
from bemplugin.results.point_result import SurfaceView
from bemplugin.units import METRES_PER

MAPS = {
    "electric_current": "A/m",
    "magnetic_current": "V/m",
    "charge": "C/m^2",
    "absorbed_flux": "W/m^2",
    "force_density": "N/m^2",
}


@dataclass(frozen=True)
class Snapshot:
    """Lengths are in the scenario's unit, so that it overlays the user's geometry. Values are SI."""

    point: int
    source: int
    source_name: str
    bodies: list[str]
    parts: list[str]
    vertices: Reals
    triangles: Integers
    owners: Integers  # each panel's body
    groups: Integers  # each panel's part if it has one, or else its body, in `bodies + parts`
    maps: dict[str, Array]  # a value for each panel
    origins: Reals  # (bodies, 3), like the rest
    forces: Reals
    torques: Reals
    force_arrows: Reals
    torque_arrows: Reals
    substrate: list[Box]

    def vertices_of(self, body: int) -> Reals:
        return self.vertices[self.triangles[self.owners == body].ravel()]


def _once_each(corners: Reals, rows: Integers) -> tuple[Integers, Integers]:
    """The first of the panels at each place, and the last row that has a panel there."""
    _, first, places = np.unique(panel_numbers(corners), return_index=True, return_inverse=True)
    last = np.zeros(len(first), int)
    np.maximum.at(last, places, rows)
    kept = np.sort(first)
    return kept, last[places[kept]]


def _snapshot(
    views: list[SurfaceView], loads: LoadTable, point: int, source: int, info: dict[str, Any]
) -> Snapshot:
    row_of = {name: row for row, name in enumerate(loads.names[:-1])}
    parts = loads.names[len(loads.bodies) : -1]
    views = sorted(views, key=lambda view: view.body in parts)  # a body's outside has the values to show
    vertices, metres = (
        np.vstack([view.vertices for view in views]),
        METRES_PER[info["scenario"]["length_unit"]],
    )
    starts = np.cumsum([0, *(len(view.vertices) for view in views[:-1])])
    triangles = np.vstack([view.triangles + start for view, start in zip(views, starts, strict=True)])
    rows = np.repeat([row_of[storable(view.body)] for view in views], [len(view.triangles) for view in views])
    kept, groups = _once_each(vertices[triangles], rows) if parts else (np.arange(len(rows)), rows)
    body_of = np.arange(len(row_of))
    for body in range(len(loads.bodies)):
        body_of[loads.parts(body)] = body
    return Snapshot(
        point,
        source,
        loads.sources[source],
        loads.bodies,
        parts,
        vertices / metres,
        triangles[kept],
        body_of[rows[kept]],
        groups,
        {name: np.concatenate([getattr(view, name) for view in views])[kept] for name in MAPS},
        loads.origins(point) / metres,
        loads.vectors(FORCE, point, source),
        loads.vectors(TORQUE, point, source),
        loads.arrows(FORCE, point, source),
        loads.arrows(TORQUE, point, source),
        boxes(at_point(layers_of(info), loads.grid, point), vertices, metres),
    )


def snapshots(archive: Archive) -> Iterator[Snapshot]:
    if not archive.info["view_points"]:
        return
    loads, scenario = LoadTable(archive), archive.info["scenario"]
    for record in archive.records(archive.info["view_points"]):
        for source, settings in enumerate(scenario["sources"]):
            if views := [view for view in record.views if view.source == settings["name"]]:
                yield _snapshot(views, loads, record.point, source, archive.info)
