"""A source's field with no bodies in its way."""

import os

import numpy as np
from numpy.typing import ArrayLike

from bemplugin.arrays import Complexes
from bemplugin.bem.domain import HOST
from bemplugin.observables.fields import TO_SI
from bemplugin.scenario.loader import load_scenario
from bemplugin.scenario.model import Scenario
from bemplugin.solver.currents import Illumination
from bemplugin.study.arguments import check_point, index_of, vectors
from bemplugin.study.plan import make_plan
from bemplugin.threads import limited_threads


def incident_fields(
    scenario: Scenario | str | os.PathLike[str], points: ArrayLike, source: str | None = None, point: int = 0
) -> tuple[Complexes, Complexes]:
    """E (V/m) and H (A/m) of one source, with all that the substrate does to it. Nothing is meshed or solved.

    Each is shaped like `points`, which are in the length unit. `point` is numbered as in the results.
    """
    scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
    places, column = vectors(points, "points"), index_of(source, [s.name for s in scenario.sources], "source")
    check_point(point, scenario.spectrum.count * scenario.step_count)
    frequency, index = divmod(point, scenario.step_count)
    step = scenario.steps()[index]
    around = {"medium": step.medium.material, "substrate": {"layers": step.layers} if step.layers else None}
    bare = scenario.replace(bodies=[], sweep=[], outputs={}, sources=[step.sources[column]], **around)
    plan = make_plan(bare)
    (batch,) = plan.batches
    light = Illumination(batch.arrangement.domain(bare, plan.points[frequency].omega), batch.sources)
    with limited_threads():
        fields = light.fields(HOST, scenario.metres * places.reshape(-1, 3)) * TO_SI
    E, H = np.moveaxis(fields[..., 0], 2, 0)
    return E.reshape(places.shape), H.reshape(places.shape)
