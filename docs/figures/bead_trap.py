"""The picture and the numbers of howto-bead-trap.md."""

import numpy as np
from drawing import loads, panels, save, solved

import bemplugin


def main() -> None:
    along = solved("bead_trap")
    rest = 1e6 * along.equilibrium.z_m.median().item()
    scenario, start = (
        bemplugin.load_scenario("bead_trap"),
        {"body": "bead", "position": [0, 0, round(rest, 4)]},
    )
    held = solved(
        "bead_trap_held", scenario.replace(sweep=start, outputs={"equilibrium": True, "stiffness": True})
    )
    offsets = np.linspace(-1.2, 1.2, 25)
    foci = [[-offset * x, -offset * y, -rest] for x, y in np.eye(2) for offset in offsets]
    across = solved("bead_trap_across", scenario.replace(sweep={"source": "trap", "focus": foci}, outputs={}))
    k = {x: 1e6 * held.stiffness.value.sel(load=f"f{x}", motion=x).item() for x in "xyz"}

    figure = panels(3)
    axial, lateral, stiffness = figure.axes
    z, near = 1e6 * along.pft.bead_z_m, np.array([-0.2, 0.2])
    axial.plot(z, 1e12 * loads(along, "bead").fz_N, "o-", color="C2", markersize=4)
    axial.plot(rest + near, -k["z"] * near, "k--", label=f"{k['z']:.1f} pN/µm")
    axial.plot(rest, 0, "k*", markersize=11, label=f"equilibrium, z = {rest:.3f} µm")
    axial.set(title="Along the beam", xlabel="z (µm)", ylabel="$F_z$ (pN)")
    for n, x in enumerate("xy"):
        force = 1e12 * loads(across, "bead")[f"f{x}_N"].values.reshape(2, -1)[n]
        lateral.plot(offsets, force, "o-", markersize=3, label=f"{x}: {k[x]:.1f} pN/µm")
        print(f"largest force along {x}: {force.max():.2f} pN")
    lateral.set(
        title="Across it, through the equilibrium", xlabel="x or y (µm)", ylabel="$F_x$ or $F_y$ (pN)"
    )
    for x in "xyz":
        values = along.stiffness.value.sel(load=f"f{x}", motion=x).squeeze()
        stiffness.plot(z, 1e6 * values, "o-", markersize=4, label=f"$k_{x}$")
    stiffness.set(title="Stiffness on the axis", xlabel="z (µm)", ylabel="pN/µm")
    save(figure, "bead-trap")
    print(f"most negative force along z: {1e12 * loads(along, 'bead').fz_N.min():.2f} pN")
    print(
        f"equilibrium at z = {rest:.4f} µm, stable: {bool(held.equilibrium.stable)}; stiffness in pN/µm: {k}"
    )


if __name__ == "__main__":
    main()
