"""The picture and the numbers of howto-best-beam.md."""

import numpy as np
from drawing import loads, panels, save, solved

import bemplugin

PN_UM = 1e-18


def main() -> None:
    scenario, results, figure = bemplugin.load_scenario("best_beam"), solved("best_beam"), panels(2)
    alone, best = loads(results, "particle").isel(point=0), results.optimum.isel(point=0)
    torques, value = alone.tz_Nm.values / PN_UM, best.value.values[0] / PN_UM
    modes, spot = figure.axes
    charges = np.array([source.charge for source in scenario.sources])
    spins = np.array([source.polarization[1].imag for source in scenario.sources])
    for spin, marker in (1, "o"), (-1, "s"):
        chosen = spins == spin
        modes.plot(charges[chosen], torques[chosen], marker, fillstyle="none", label=f"helicity {spin:+d}")
    modes.axhline(value, color="k", linewidth=1, label="best sum")
    modes.set(title="Each mode alone, radial index 0 to 2", xlabel="Charge ℓ", ylabel="$T_z$ (pN µm)")

    weights = (best.weight_re + 1j * best.weight_im).values
    parts = [
        each.model_copy(update={"amplitude": w}) for each, w in zip(scenario.sources, weights, strict=True)
    ]
    light, x = (
        scenario.replace(sources=[bemplugin.SourceSum(of=parts)], outputs={}),
        np.linspace(-14, 14, 113),
    )
    E, _ = bemplugin.incident_fields(light, np.stack(np.meshgrid(x, x, 0), axis=-1)[:, :, 0])
    image = spot.pcolormesh(x, x, np.linalg.norm(E, axis=-1) / 1e3, cmap="magma", vmin=0)
    turn = np.linspace(-np.pi / 2, np.pi / 2, 61)
    spot.plot(
        5 * np.sin(turn), 5 * np.sign(turn) * (1 - np.cos(turn)), "c", linewidth=2, label="particle's axis"
    )
    spot.set(title="The best sum at its focus", xlabel="x (µm)", ylabel="y (µm)", aspect=1)
    spot.grid(False)
    figure.colorbar(image, label="Incident |E| (kV/m)")
    save(figure, "best-beam")

    n = torques.argmax()
    print(f"{scenario.sources[n].name}: {torques[n]:.5g} ± {alone.torque_error_Nm.values[n] / PN_UM:.1g}")
    print(f"best sum: {value:.5g} ± {best.error.values[0] / PN_UM:.1g}")


if __name__ == "__main__":
    main()
