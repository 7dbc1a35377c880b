"""Optical power, force and torque on each of several closely spaced particles.

The names in `__all__` are the public API. Everything else is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from bemplugin.errors import BempluginError, InputError, SolverError

if TYPE_CHECKING:
    from bemplugin.api import run
    from bemplugin.results.results import Results, load
    from bemplugin.scenario.bodies import Body
    from bemplugin.scenario.loader import load_scenario
    from bemplugin.scenario.materials import Material
    from bemplugin.scenario.model import Scenario
    from bemplugin.scenario.sources import (
        BesselBeam,
        CustomSource,
        Dipole,
        EvanescentWave,
        FocusedBeam,
        GaussianBeam,
        MagneticDipole,
        PlaneWave,
        SourceSum,
    )
    from bemplugin.scenario.substrate import Layer, Substrate
    from bemplugin.study.incident import incident_fields
    from bemplugin.study.model import Model
    from bemplugin.study.solution import Solution, solve

    __version__: str

__all__ = [
    "BempluginError",
    "BesselBeam",
    "Body",
    "CustomSource",
    "Dipole",
    "EvanescentWave",
    "FocusedBeam",
    "GaussianBeam",
    "InputError",
    "Layer",
    "MagneticDipole",
    "Material",
    "Model",
    "PlaneWave",
    "Results",
    "Scenario",
    "Solution",
    "SolverError",
    "SourceSum",
    "Substrate",
    "incident_fields",
    "load",
    "load_scenario",
    "run",
    "solve",
]

# Each name is imported when first used, which keeps the command line quick to start.
_HOMES = {
    "run": "api",
    "load_scenario": "scenario.loader",
    "Material": "scenario.materials",
    "Body": "scenario.bodies",
    "Layer": "scenario.substrate",
    "Substrate": "scenario.substrate",
    "Scenario": "scenario.model",
    "Results": "results.results",
    "load": "results.results",
    "Model": "study.model",
    "incident_fields": "study.incident",
    "Solution": "study.solution",
    "solve": "study.solution",
}

if not TYPE_CHECKING:  # a type checker would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'scenario.sources')}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
