"""Incident fields in SI, each an exact solution of Maxwell's equations."""

from bemplugin.physics.sources.base import Source, SourceSum, incident_fields, parts
from bemplugin.physics.sources.beams import BesselBeam, FocusedBeam, GaussianBeam
from bemplugin.physics.sources.custom import CustomSource
from bemplugin.physics.sources.dipole import Dipole
from bemplugin.physics.sources.waves import EvanescentWave, PlaneWave

__all__ = [
    "BesselBeam",
    "CustomSource",
    "Dipole",
    "EvanescentWave",
    "FocusedBeam",
    "GaussianBeam",
    "PlaneWave",
    "Source",
    "SourceSum",
    "incident_fields",
    "parts",
]
