"""One way in for every kind of geometry."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from bemplugin import shipped
from bemplugin.geometry import launch
from bemplugin.geometry.assembly import assemble
from bemplugin.geometry.budget import Survey, check_budget, in_units
from bemplugin.geometry.job import Job, Source
from bemplugin.geometry.script import script_source
from bemplugin.geometry.sizing import Sizing
from bemplugin.geometry.solids import Meshed


@dataclass(frozen=True, eq=False)
class Shape:
    label: str
    fingerprint: str
    area: float
    extent: float
    given: Meshed | None
    _source: Source
    _unit: float
    _survey: Survey

    def mesh(self, sizing: Sizing, order: int = 2) -> Meshed:
        sizing = in_units(sizing, self._unit, self.label)
        check_budget(self._survey, sizing, self.label)
        return assemble(launch.run(Job(self._source, sizing), self.label), self._unit, order, self.label)


def open_shape(geometry: object, parameters: Mapping[str, float], length_unit: str) -> Shape:
    label = str(geometry)
    source, unit = script_source(shipped.geometries().get(label, Path(label)).absolute(), parameters, label)
    job = Job(source, None)
    found = launch.run(job, label)
    survey = Survey(float(found["extent"]), found["areas"], found["curvatures"])
    fingerprint = hashlib.sha256(f"{job.digest} {unit!r}".encode()).hexdigest()
    return Shape(
        label,
        fingerprint,
        float(survey.areas.sum()) * unit**2,
        survey.extent * unit,
        None,
        source,
        unit,
        survey,
    )
