"""The pictures and the numbers of howto-coverslip.md and howto-bowtie.md."""

import numpy as np
from drawing import loads, panels, save, solved

import bemplugin


def coverslip() -> None:
    scenario = bemplugin.load_scenario("bead_over_coverslip")
    figure, foci = panels(1), (1.5, 2.5, 5, 10)
    for focus in foci:
        heights = 0.8 * focus + np.linspace(-0.6, 1.4, 15)
        moved = scenario.replace(
            sources=[scenario.sources[0].model_copy(update={"focus": (0, 0, focus)})],
            sweep={"body": "bead", "position": {"z": heights.tolist()}},
            outputs={},
        )
        force = 1e12 * loads(solved(f"coverslip_{focus}", moved), "bead").fz_N.squeeze()
        figure.axes[0].plot(heights, force, "o-", markersize=3, label=f"focus: {focus} µm")
        start = {"body": "bead", "position": [0, 0, 0.8 * focus]}
        held = solved(f"coverslip_held_{focus}", moved.replace(sweep=start, outputs={"equilibrium": True}))
        row = held.equilibrium.squeeze()
        print(focus, *(f"{1e6 * row[name].item():.4g}" for name in ("z_m", "k1_N_m", "k2_N_m", "k3_N_m")))
    figure.axes[0].axhline(0, color="k", linewidth=0.6)
    figure.axes[0].set(xlabel="height of the bead's centre (µm)", ylabel="$F_z$ (pN)")
    save(figure, "coverslip", legend="upper right")


def bowtie() -> None:
    results, figure = solved("bowtie_bead"), panels(1)
    bead, y = loads(results, "bead").squeeze(), 1e9 * results.pft.bead_y_m
    for axis in "yz":
        force, error = 1e15 * bead[f"f{axis}_N"], 1e15 * bead.force_error_N
        figure.axes[0].errorbar(y, force, error, fmt="o-", markersize=4, capsize=3, label=f"$F_{axis}$")
    figure.axes[0].set(xlabel="y (nm)", ylabel="force on the bead (fN)")
    save(figure, "bowtie")
    left = loads(results, "left").squeeze()
    print(bead.fy_N.values, bead.force_error_N.values, left.p_abs_W.values, left.p_abs_error_W.values)


if __name__ == "__main__":
    coverslip()
    bowtie()
