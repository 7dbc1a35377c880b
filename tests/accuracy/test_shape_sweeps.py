import numpy as np
from scenes import OBLIQUE, scenario, wave

import bemplugin


def test_a_sweep_over_a_shapes_parameter_is_smooth_to_within_its_estimate():
    """Each length has a mesh of its own. Over so short a range the true curve is a cubic."""
    lengths = np.linspace(3.0, 3.3, 7)
    rod = {
        "name": "rod",
        "geometry": "capped_rod",
        "parameters": {"radius": 1},
        "material": {"epsilon": 4 + 1j},
    }
    sweep = [{"body": "rod", "parameters": {"length": lengths.tolist()}}]
    results = bemplugin.run(scenario(rod, k=0.4, sources=[wave(**OBLIQUE)], sweep=sweep))
    pft = results.pft.sel(body="rod", method="lorentz").squeeze()
    for value, error in [
        ("p_abs_W", "p_abs_error_W"),
        ("fz_N", "force_error_N"),
        ("tx_Nm", "torque_error_Nm"),
    ]:
        curve = np.polynomial.Polynomial.fit(lengths, pft[value].values, 3)
        assert (abs(curve(lengths) - pft[value]) < pft[error]).all()
        assert (pft[error] < 0.01 * np.ptp(pft[value].values)).all()
