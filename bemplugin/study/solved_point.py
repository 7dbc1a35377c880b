"""One solved point in the shape of stored results, so that the report can show it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bemplugin.arrays import Reals
from bemplugin.results.dimensions import TableDimensions, unit_of
from bemplugin.results.netcdf import LabelledTable, Variable
from bemplugin.results.point_result import SurfaceView
from bemplugin.scenario.model import Scenario
from bemplugin.study.plan import layer_figures, mesh_figures
from bemplugin.study.point import tables
from bemplugin.study.point.binding import binding_tables
from bemplugin.study.point.body_loads import SceneLoads
from bemplugin.study.point.scene_fields import MeshFields
from bemplugin.study.point.solve_point import stacked
from bemplugin.study.point.views import surface_views
from bemplugin.study.setup.arrangement import Arrangement


class SolvedPoint:
    def __init__(
        self,
        scenario: Scenario,
        arrangement: Arrangement,
        scenes: Sequence[MeshFields],
        loads: SceneLoads,
        errors: Reals,
        warnings: list[str],
    ) -> None:
        self.lit = [(scene, column) for scene in scenes for column in range(len(scene.sources))]
        self._lights, domain = [scene.sources[column] for scene, column in self.lit], scenes[0].domain
        self._sources = [source.name for source in scenario.sources]
        self._tables = {
            "pft": list(tables.pft_tables(arrangement, domain, self._lights, loads, errors)),
            "scales": list(tables.scale_tables(arrangement, loads)),
            "binding": list(binding_tables(arrangement, loads, errors)),
        }
        self.tables = [name for name, found in self._tables.items() if found]
        self.omega = domain.host.omega
        self.info: dict[str, Any] = {
            "mesh": {"bodies": mesh_figures(scenario, arrangement)},
            "substrate": {"layers": layer_figures(scenario, arrangement)},
            "warnings": warnings,
            "failures": [],
            "points": 1,
        }

    def table(self, name: str) -> LabelledTable:
        rows, dimensions = stacked(self._sources, self._tables[name]), TableDimensions(name)
        dimensions.learn(rows)
        sizes, variables = {"point": 1} | dimensions.sizes, {}
        for column in dimensions.variables:
            cells = np.full(dimensions.cells, np.nan)
            cells[dimensions.places(rows)] = rows[column]
            variables[column] = Variable(tuple(sizes), cells.reshape(*sizes.values()), unit_of(column))
        labels = {dim: Variable((dim,), np.array(list(own)), None) for dim, own in dimensions.labels.items()}
        return LabelledTable(labels, variables)

    def light(self, source: int) -> Sequence[float] | None:
        """The direction of a wave or a beam."""
        return getattr(self._lights[source], "direction", None)

    def views(self, source: int) -> list[SurfaceView]:
        scene, column = self.lit[source]
        return surface_views(scene, [column])[column]
