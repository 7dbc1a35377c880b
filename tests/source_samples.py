"""A source of each kind, and helpers to compare their fields."""

import numpy as np

from bemplugin.physics.medium import Medium
from bemplugin.scenario.sources import (
    BesselBeam,
    Dipole,
    EvanescentWave,
    FocusedBeam,
    GaussianBeam,
    MagneticDipole,
    PlaneWave,
    SourceSum,
)
from bemplugin.units import SPEED_OF_LIGHT

UM = 1e-6
OMEGA = 2 * np.pi * SPEED_OF_LIGHT / (1.064 * UM)
WATER, MAGNETIC = Medium(OMEGA, 1.33**2), Medium(OMEGA, 1.7, 1.4)
Z = {"direction": [0, 0, 1]}
OBLIQUE = {"direction": [0.48, 0.6, -0.64], "polarization": [0.8 + 0.18j, -0.4j, 0.6 - 0.24j]}
LENS = {"numerical_aperture": 1.2, "power": 0.01}
DIPOLES = [
    Dipole(position=[1.5, 0.2, -0.3], moment=[1e-29, 2e-29j, -1e-29], phase=40),
    MagneticDipole(position=[1.5, 0.2, -0.3], moment=[1e-21, 2e-21j, -1e-21], phase=40),
]
BEAMS = [
    GaussianBeam(waist=0.4, power=0.01, focus=[0.1, 0.2, 0.3], **OBLIQUE),
    GaussianBeam(waist=3, power=0.01, **OBLIQUE),
    FocusedBeam(**LENS, **OBLIQUE, charge=-3),
    FocusedBeam(**LENS, direction=[0, 0, -1], polarization="radial", filling_factor=0.1),
    FocusedBeam(numerical_aperture=1.3299, power=1, direction=[1, 0, 0], polarization="azimuthal"),
    BesselBeam(cone_angle=35, charge=2, **OBLIQUE),
]
EVANESCENT = EvanescentWave(
    direction=[0, 1, 0], decay_direction=[1, 0, 1], effective_index=1.7, polarization=[1, 2j]
)
MODELS = [PlaneWave(**OBLIQUE), EVANESCENT, *DIPOLES, *BEAMS, SourceSum(of=[BEAMS[0], DIPOLES[0]])]


def cloud(count, half_width, seed=0):
    return np.random.default_rng(seed).uniform(-half_width, half_width, (count, 3)) * UM


def fields(model, points, medium=WATER):
    return model.build(UM).fields(np.asarray(points, dtype=float), medium)


def assert_close(got, want, tolerance):
    assert np.abs(np.subtract(got, want)).max() <= tolerance * np.abs(want).max()


def poynting(e, h):
    return np.cross(e, h.conj()).real / 2
