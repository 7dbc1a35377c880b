"""The picture and the numbers of howto-dumbbell-torque.md."""

import numpy as np
from drawing import loads, panels, save, solved

import bemplugin

PN_NM = 1e-21


def main() -> None:
    torque = loads(solved("dumbbell_torque"), "dumbbell").ty_Nm / PN_NM
    degrees, figure = np.degrees(torque.dumbbell_angle_rad), panels(2)
    restoring, spin = figure.axes
    peak, smooth = torque.sel(source="linear").max().item(), np.linspace(-90, 90, 181)
    restoring.plot(
        smooth, -peak * np.sin(2 * np.radians(smooth)), "k", linewidth=1, label=f"-{peak:.0f} sin 2θ"
    )
    restoring.plot(degrees, torque.sel(source="linear"), "o", markersize=4, label="computed")
    spin.plot(degrees, torque.sel(source="circular"), "o", color="C1", markersize=4)
    spin.set_ylim(0, 1.5 * torque.sel(source="circular").max().item())
    for axes, title in zip(figure.axes, ["Linear light: restoring", "Circular light: spinning"], strict=True):
        axes.set(
            title=title, xlabel="Angle θ from z (degrees)", ylabel="$T_y$ (pN nm)", xticks=range(-90, 91, 30)
        )
    save(figure, "dumbbell-torque")

    scenario = bemplugin.load_scenario("dumbbell_torque")
    sweep = {"body": "dumbbell", "rotation": {"axis": "y", "degrees": [0, -45]}}
    results = solved("dumbbell_stiffness", scenario.replace(sweep=sweep, outputs={"stiffness": True}))
    lorentz, overlap = (loads(results, "dumbbell", method) for method in ("lorentz", "overlap"))
    figures = {
        "peak restoring torque": lorentz.ty_Nm[1, 0],
        "spin torque": lorentz.ty_Nm[0, 1],
        "its estimated error": lorentz.torque_error_Nm[0, 1],
        "by overlap": overlap.ty_Nm[0, 1],
        "stiffness": results.stiffness.value.sel(source="linear", load="ty", motion="ry")[0],
    }
    for name, value in figures.items():
        print(f"{name}: {value.item() / PN_NM:.4g}")


if __name__ == "__main__":
    main()
