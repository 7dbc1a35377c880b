"""Small scenes in water at 1064 nm, in µm, and the multipole theory of the same scenes."""

import numpy as np
from multipole_reference import sphere_in_field
from scipy import constants

import bemplugin
from bemplugin.physics.medium import Medium

UM, WAVELENGTH, HOST_EPSILON = 1e-6, 1.064, 1.77
RADIUS, LOSSY, LATEX = 0.15, 4 + 1j, 2.5
OMEGA = 2 * np.pi * constants.c / (WAVELENGTH * UM)
WAVENUMBER = OMEGA / constants.c * np.sqrt(HOST_EPSILON)
IMPEDANCE = constants.mu_0 * constants.c / np.sqrt(HOST_EPSILON)
COARSE, MEDIUM, FINE, FINEST = ({"size": 1.2 * RADIUS / n} for n in (2, 3, 4, 6))  # 24 n² panels


def bead(name="bead", epsilon=LOSSY, **changes):
    sphere = {"geometry": "sphere", "parameters": {"radius": RADIUS}, "mesh": MEDIUM}
    return sphere | {"name": name, "material": {"epsilon": epsilon}} | changes


def wave(**changes):
    return bemplugin.PlaneWave(**{"direction": [0, 0, 1], "polarization": [1, 0, 0]} | changes)


def trap(**changes):
    beam = {"direction": [0, 0, 1], "polarization": [1, 0, 0], "numerical_aperture": 1.2, "power": 0.01}
    return bemplugin.FocusedBeam(**beam | changes)


def scene(bodies, sources, **changes):
    setting = {
        "length_unit": "um",
        "medium": {"epsilon": HOST_EPSILON},
        "spectrum": {"wavelength": WAVELENGTH},
    }
    return bemplugin.Scenario(bodies=bodies, sources=sources, **setting | changes)


def run(bodies, sources, **changes):
    results = bemplugin.run(scene(bodies, sources, **changes))
    assert not results.failures
    return results


def loads(results, body="bead", method="lorentz"):
    """P_abs, force and torque, each by point and source."""
    rows = results.pft.sel({"body": body, "method": method})
    force, torque = (np.stack([rows[name.format(x)] for x in "xyz"], axis=-1) for name in ("f{}_N", "t{}_Nm"))
    return rows.p_abs_W.values, force, torque


def bead_theory(source, centre=(0, 0, 0), epsilon=LOSSY):
    """For a bead at `centre`, in metres. It shares only the incident field with the solver."""
    light, host = source.build(UM), Medium(OMEGA, HOST_EPSILON)
    return sphere_in_field(
        RADIUS * UM, epsilon, HOST_EPSILON, WAVELENGTH * UM, lambda at: light.fields(at, host), centre, lmax=6
    )


def error(found, expected):
    return np.linalg.norm(np.subtract(found, expected)) / np.linalg.norm(expected)
