"""The picture and the numbers of howto-janus.md."""

import numpy as np
from drawing import loads, panels, save, solved

PN, PN_NM, MICROWATT = 1e-12, 1e-21, 1e-6


def main() -> None:
    results, figure = solved("janus"), panels(2)
    bead, cap = (loads(results, name).squeeze() for name in ("bead", "bead/cap"))
    degrees, (push, twist) = np.degrees(bead.bead_angle_rad), figure.axes
    push.errorbar(
        degrees, bead.fz_N / PN, bead.force_error_N / PN, fmt="o-", markersize=3, label="along the light"
    )
    push.errorbar(
        degrees, bead.fx_N / PN, bead.force_error_N / PN, fmt="o-", markersize=3, label="along its field"
    )
    twist.errorbar(
        degrees, bead.ty_Nm / PN_NM, bead.torque_error_Nm / PN_NM, fmt="o-", markersize=3, color="C2"
    )
    for axes, label in zip(figure.axes, ["Force (pN)", "$T_y$ (pN nm)"], strict=True):
        axes.axhline(0, color="k", linewidth=0.5)
        axes.set(xlabel="Angle θ of the cap from z (degrees)", ylabel=label, xticks=range(0, 181, 30))
    save(figure, "janus")
    for n in (0, 4, 9, 18):
        force, torque = bead.fz_N[n] / PN, bead.ty_Nm[n] / PN_NM
        print(
            f"| {degrees[n]:.0f}° | {force:.4g} ± {bead.force_error_N[n] / PN:.1g} "
            f"| {torque:.3g} ± {bead.torque_error_Nm[n] / PN_NM:.1g} | {cap.p_abs_W[n] / MICROWATT:.3g} |"
        )


if __name__ == "__main__":
    main()
