"""The pictures and the numbers of paper-examples.md. Mie theory comes from miepython."""

import miepython
import numpy as np
from drawing import loads, panels, save, solved
from matplotlib.axes import Axes
from scipy.constants import c, mu_0

import bemplugin

RADIUS, OMEGA_P, GAMMA = 1e-6, 1.37e16, 5.32e13
FREQUENCY_LABEL = "ω (c/µm)"


def frequencies(results: bemplugin.Results) -> np.ndarray:
    return results.pft.omega_rad_s.values * RADIUS / c


def mie_efficiencies(sizes: np.ndarray) -> np.ndarray:
    omega = sizes * c / RADIUS
    index = np.sqrt(1 - OMEGA_P**2 / (omega * (omega + 1j * GAMMA)))
    extinction, scattering, _, asymmetry = miepython.efficiencies_mx(index.conj(), sizes)
    return np.array([extinction - scattering, scattering, extinction - asymmetry * scattering])


def efficiencies(results: bemplugin.Results, method: str) -> np.ndarray:
    rows, intensity = loads(results, "sphere", method).squeeze(), 1 / (2 * mu_0 * c)
    return np.array([rows.sigma_abs_m2, rows.sigma_sca_m2, rows.fz_N * c / intensity]) / (np.pi * RADIUS**2)


def sphere() -> None:
    results, figure = solved("mie_gold_sphere"), panels(2)
    sizes, (values, errors) = frequencies(results), figure.axes
    smooth = np.geomspace(sizes[0], sizes[-1], 300)
    for n, name in enumerate(["absorption", "scattering", "force"]):
        values.loglog(smooth, mie_efficiencies(smooth)[n], color=f"C{n}", label=f"{name}, Mie")
        for method, marker, line in [("lorentz", "o", "-"), ("overlap", "x", ":")]:
            found = efficiencies(results, method)[n]
            error = abs(found / mie_efficiencies(sizes)[n] - 1)
            values.plot(
                sizes, found, marker, color=f"C{n}", fillstyle="none", label=method if n == 2 else None
            )
            errors.loglog(sizes, error, marker + line, color=f"C{n}", fillstyle="none")
            worst = f"{error.max():.0e} at kR = {sizes[error.argmax()]:.2g}"
            print(f"{name}, {method}: median error {np.median(error):.0e}, largest {worst}")
    values.set(xlabel="kR", ylabel="Efficiency σ/πR²")
    errors.set(xlabel="kR", ylabel="Relative error")
    save(figure, "paper-sphere", legend="lower right")


def both_routes(
    axes: Axes, results: bemplugin.Results, body: str, source: str, column: str, unit: float, **style: str
) -> np.ndarray:
    """Draws `lorentz` as a line and `overlap` as points, and returns the first."""
    lorentz, overlap = (
        loads(results, body, method)[column].sel(source=source).values / unit
        for method in ("lorentz", "overlap")
    )
    axes.plot(frequencies(results), lorentz, **style)
    axes.plot(frequencies(results), overlap, ".", color=style["color"])
    difference = abs(overlap - lorentz).max() / abs(lorentz).max()
    print(f"{body}, {source}, {column}: the routes differ by {difference:.2%} of the peak")
    return lorentz


def particle() -> None:
    results, figure = solved("chiral_particle"), panels(2)
    lights = [("plus", {"label": "x + iy", "color": "C3"}), ("minus", {"label": "x - iy", "color": "C0"})]
    force, torque = (
        [both_routes(axes, results, "particle", source, column, unit, **style) for source, style in lights]
        for axes, column, unit in zip(figure.axes, ["fz_N", "tz_Nm"], [1e-21, 1e-27], strict=True)
    )
    figure.axes[0].set(xlabel=FREQUENCY_LABEL, ylabel="$F_z$ ($10^{-21}$ N)")
    figure.axes[1].set(xlabel=FREQUENCY_LABEL, ylabel="$T_z$ ($10^{-27}$ N m)")
    save(figure, "paper-chiral-particle")
    print(f"the forces differ by up to {abs(force[1] / force[0] - 1).max():.1%}; ω and the torques:")
    print(np.column_stack([frequencies(results), *torque]).round(3))


def pair() -> None:
    results, figure = solved("chiral_pair"), panels(2)
    whole, detail = figure.axes
    for axes in figure.axes:
        lower, upper = (
            both_routes(axes, results, body, "x", "tz_Nm", 1e-27, label=body, color=colour)
            for body, colour in [("lower", "C0"), ("upper", "C3")]
        )
        axes.set(xlabel=FREQUENCY_LABEL, ylabel="$T_z$ ($10^{-27}$ N m)")
    together = frequencies(results)[lower * upper > 0]
    whole.axvspan(together.min(), together.max(), color="0.88", zorder=0, label="co-rotating")
    detail.set(xlim=(0.3, 1.02), ylim=(-0.6, 1.6), title="The weak torques, enlarged")
    save(figure, "paper-chiral-pair")
    print(np.column_stack([frequencies(results), lower, upper]).round(3))


if __name__ == "__main__":
    sphere()
    particle()
    pair()
