"""The picture and the numbers of howto-orbit.md."""

import numpy as np
from drawing import panels, save, solved


def main() -> None:
    results = solved("silver_orbit")
    path, rest = results.trajectory.squeeze(), results.equilibrium.squeeze().sel(body="b")
    apart = (path.x_m + 1j * path.y_m).diff("body").squeeze().values
    times, angle, rate = path.time_s.values, np.unwrap(np.angle(apart)), rest.orbit_rad_s.item()

    figure = panels(2)
    plane, turning = figure.axes
    for name in "ab":
        plane.plot(1e9 * path.x_m.sel(body=name), 1e9 * path.y_m.sel(body=name), linewidth=0.4, label=name)
    plane.set(xlabel="x (nm)", ylabel="y (nm)", aspect="equal")
    turning.plot(1e3 * times, angle, label="trajectory")
    turning.plot(1e3 * times, rate * times, "--", label="steady orbit")
    turning.set(xlabel="Time (ms)", ylabel="Angle of the pair (rad)")
    save(figure, "silver-orbit")
    print(f"Steady: {2e9 * np.hypot(rest.x_m, rest.y_m):.1f} nm apart, at {rate:.1f} rad/s")
    print(
        f"Trajectory: {1e9 * abs(apart).mean():.1f} ± {1e9 * abs(apart).std():.1f} nm, "
        f"{angle[-1] / times[-1]:.0f} rad/s"
    )


if __name__ == "__main__":
    main()
