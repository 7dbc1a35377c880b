"""The optional outputs: fields, far field, dipoles, moments, stiffness, equilibrium and drag."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.report.axes import ChartAxis
from bemplugin.report.colours import LINES
from bemplugin.report.curves import Trace
from bemplugin.report.formatting import PN_PER_UM, length, plain, si, si_numbers, stability, with_error
from bemplugin.report.html.charts import captioned, line_chart, map_chart
from bemplugin.report.html.markup import Content, Html, folded, gallery, legend, note, symbol, table, tag
from bemplugin.report.motion_charts import equilibrium_charts
from bemplugin.report.motion_rows import DRAG, HOLDING, drag_cells, holding_rows, turning
from bemplugin.report.sweep_grid import FoldedSweep
from bemplugin.results.archive import Archive
from bemplugin.results.netcdf import LabelledTable

_PLANES = 6
_ROWS = 50
_MATRICES = 6


def _magnitude(grid: LabelledTable, letter: str, unit: str, source: int) -> Reals:
    return np.sqrt(
        sum(grid[f"{letter}{a}_{part}_{unit}"][0, source] ** 2 for a in "xyz" for part in ("re", "im"))
    )


def _listed(header: list[Content], rows: list[list[str]], count: int, file: str) -> Iterator[Html]:
    yield table(header, rows, left=0)
    if count > len(rows):
        yield note(f"{file}.csv has the other {count - len(rows):,}.")


class OutputSections:
    """The optional tables at one point: all, or `only` these."""

    def __init__(self, archive: Archive, point: int, sweep: FoldedSweep, only: Collection[str] = ()) -> None:
        self._archive, self._info, self._sweep = archive, archive.info, sweep
        sections = {
            "fields": ("Near field", self._fields),
            "far_field": ("Far field", self._far_field),
            "dipoles": ("Dipole emission", self._dipoles),
            "stiffness": ("Stiffness", self._stiffness),
            "equilibrium": ("Equilibrium", self._equilibrium),
            "drag": ("Drag", self._drag),
            "moments": ("Induced dipole moments", self._moments),
        }
        self._sections = [
            (title, draw, archive.table(name, slice(point, point + 1)))
            for name, (title, draw) in sections.items()
            if name in archive.tables and (name in only or not only)
        ]

    def of(self, source: str, where: str) -> Iterator[Html]:
        for title, draw, grid in self._sections:
            if source in (sources := grid["source"].tolist()):
                yield tag("h3", title, tag("small", where))
                yield from draw(grid, sources.index(source))

    def _fields(self, grid: LabelledTable, source: int) -> Iterator[Html]:
        sizes = {
            "|E|": (_magnitude(grid, "e", "V_m", source), "V/m"),
            "|H|": (_magnitude(grid, "h", "A_m", source), "A/m"),
        }
        planes, maps = self._info["planes"], []
        for plane in planes[:_PLANES]:
            probes = plane["first_probe"] + np.arange(math.prod(plane["shape"])).reshape(plane["shape"])
            lines = zip(plane["axes"], (probes[:, 0], probes[0]), strict=True)
            across, up = (ChartAxis(name, "m", grid[f"{name}_m"][line]) for name, line in lines)
            (fixed,) = set("xyz") - set(plane["axes"])
            place = f"{fixed} = {length(grid[f'{fixed}_m'][probes[0, 0]])}"
            for name, (values, unit) in sizes.items():
                maps.append(map_chart(f"{name} on {place}", unit, across, up, values[probes], to_scale=True))
        yield gallery(maps)
        count = planes[0]["first_probe"] if planes else len(grid["x_m"])
        rows = [
            [*(length(grid[f"{a}_m"][n]) for a in "xyz"), *(si(v[n], unit) for v, unit in sizes.values())]
            for n in range(min(count, _ROWS))
        ]
        yield from _listed([*"xyz", *sizes], rows, count, "fields")

    def _far_field(self, grid: LabelledTable, source: int) -> Iterator[Html]:
        name, unit, values = "dσ/dΩ", "m²/sr", grid["dcs_m2_sr"][0, source]
        if np.isnan(values).all():
            name, unit, values = "Radiant intensity", "W/sr", grid["intensity_W_sr"][0, source]
        theta, phi, pattern = grid["theta_deg"], grid["phi_deg"], self._info["pattern"]
        if pattern:
            cells = pattern["first_direction"] + np.arange(math.prod(pattern["shape"])).reshape(
                pattern["shape"]
            )
            angles = ChartAxis("θ", "°", theta[cells[:, 0]]), ChartAxis("φ", "°", phi[cells[0]])
            yield from _pattern(name, unit, *angles, values[cells])
        count = pattern["first_direction"] if pattern else len(theta)
        rows = [[f"{theta[n]:g}°", f"{phi[n]:g}°", plain(values[n])] for n in range(min(count, _ROWS))]
        yield from _listed(["θ", "φ", f"{name} ({unit})"], rows, count, "far_field")

    def _dipoles(self, grid: LabelledTable, source: int) -> Iterator[Html]:
        powers = [si(grid[name][0, source], "W") for name in ("p_radiated_W", "p_total_W")]
        yield table(
            ["Purcell factor", "Radiated", "Total"], [[plain(grid["purcell"][0, source]), *powers]], 0
        )
        purcell, charts = self._archive.table("dipoles")["purcell"][:, source], []
        for number, axis in enumerate(self._sweep.axes):
            points, held = self._sweep.cut(number)
            title = ["Purcell factor", held and f" at {held}"]
            charts.append(line_chart(title, "", axis, [Trace(LINES[0], purcell[points])]))
        yield gallery(charts)

    def _stiffness(self, grid: LabelledTable, source: int) -> Iterator[Html]:
        moved = grid["moved_body"].tolist()
        both = np.stack([grid["value"][0, source], grid.optional("error", like="value")[0, source]], axis=-1)
        own = {
            name: both[n, :, moved.index(name)]
            for n, name in enumerate(grid["body"].tolist())
            if name in moved
        }
        rows = [
            [name, *(with_error(*matrix[n, n] / PN_PER_UM) for n in range(3))] for name, matrix in own.items()
        ]
        yield table(["Body", *(symbol(f"k_{axis} (pN/µm)") for axis in "xyz")], rows)
        for name, matrix in list(own.items())[:_MATRICES]:
            cells = [
                [load, *(f"{with_error(*k)} {unit}" for k, unit in zip(line, units, strict=True))]
                for load, line, units in zip(grid["load"].tolist(), matrix, grid["unit"], strict=True)
            ]
            yield folded(f"−∂load/∂motion of {name}", table(["", *grid["motion"].tolist()], cells))
        yield note(
            "A positive stiffness pulls the body back. stiffness.csv has the terms between bodies too."
        )

    def _equilibrium(self, grid: LabelledTable, source: int) -> Iterator[Html]:
        rows = []
        for body, name in enumerate(grid["body"].tolist()):
            found = {column: variable.values[0, source, body] for column, variable in grid.variables.items()}
            numbers, unit = si_numbers([found[f"{axis}_m"] for axis in "xyz"], "m")
            numbers = [f"{number} {unit}" for number in numbers]
            numbers.append(si(found.get("position_error_m", math.nan), "m", 2))
            error = found.get("k_error_N_m", math.nan) / PN_PER_UM
            numbers += [with_error(found[f"k{n}_N_m"] / PN_PER_UM, error) for n in "123"]
            state = found.get("state") or stability(found["stable"], found["k1_N_m"])
            rows.append([name, state, *numbers] if found["found"] == 1 else [name, "none found", *[""] * 7])
        yield table(["Body", "State", *"xyz±", *(symbol(f"k_{n} (pN/µm)") for n in "123")], rows, left=2)
        places = [(0, source, body) for body in range(len(grid["body"]))]
        holding = [[grid["body"][at[2]], *row] for at in places for row in holding_rows(grid, at)]
        yield table(["Body", *HOLDING], holding, left=2)
        yield from (note(f"{grid['body'][at[2]]} {words}.") for at in places if (words := turning(grid, at)))
        yield gallery(map(captioned, equilibrium_charts(self._archive, source, self._sweep)))

    def _drag(self, grid: LabelledTable, source: int) -> Iterator[Html]:
        rows = [
            [name, *drag_cells(grid, (0, source, body))] for body, name in enumerate(grid["body"].tolist())
        ]
        yield table(["Body", *DRAG], rows)
        yield note("drag.csv has each body's whole matrix.")

    def _moments(self, grid: LabelledTable, source: int) -> Iterator[Html]:
        sizes = zip(_magnitude(grid, "p", "Cm", source), _magnitude(grid, "m", "Am2", source), strict=True)
        rows = [[name, *map(plain, pair)] for name, pair in zip(grid["body"].tolist(), sizes, strict=True)]
        yield table(["Body", "|p| (C·m)", "|m| (A·m²)"], rows)


def _pattern(name: str, unit: str, theta: ChartAxis, phi: ChartAxis, values: Reals) -> Iterator[Html]:
    """A map over the sphere, and cuts through it near φ = 0 and 90°."""
    if len(theta.values) == 1:
        yield gallery(
            [line_chart(f"{name} at θ = {theta.values[0]:g}°", unit, phi, [Trace(LINES[0], values[0])])]
        )
        return
    cuts = dict(
        zip(dict.fromkeys(abs(phi.values - angle).argmin() for angle in (0, 90)), LINES, strict=False)
    )
    charts = [line_chart(name, unit, theta, [Trace(colour, values[:, n]) for n, colour in cuts.items()])]
    yield legend((colour, f"φ = {phi.values[n]:g}°") for n, colour in cuts.items())
    yield gallery(charts + ([map_chart(name, unit, phi, theta, values.T)] if len(phi.values) > 1 else []))
