"""The picture and the numbers of howto-nanorod-binding.md."""

from drawing import loads, panels, save, solved

ROD_LENGTH_NM = 60


def main() -> None:
    results, axes = solved("nanorod_binding"), ["wavelength_m", "moved_z_m"]
    force, by_overlap = (
        1e12
        * loads(results, "moved", method).fz_N.isel(source=0).set_index(point=axes).unstack().transpose(*axes)
        for method in ("lorentz", "overlap")
    )
    wavelengths, gaps = 1e9 * force.wavelength_m.values, 1e9 * force.moved_z_m.values - ROD_LENGTH_NM

    figure = panels(2)
    spectra, curves = figure.axes
    print("| Gap (nm) | Strongest at (nm) | Force (pN) | By `overlap` |\n|---|---|---|---|")
    for gap, spectrum, check in zip(gaps, force.values.T, by_overlap.values.T, strict=True):
        spectra.plot(wavelengths, spectrum, "o-", markersize=3, label=f"gap {gap:.0f} nm")
        peak = spectrum.argmin()
        print(f"| {gap:.0f} | {wavelengths[peak]:.0f} | {spectrum[peak]:.3f} | {check[peak]:.3f} |")
    for wavelength, curve in zip(wavelengths[2::3], force.values[2::3], strict=True):
        curves.plot(gaps, curve, "s-", markersize=3, label=f"{wavelength:.0f} nm")
    spectra.set(xlabel="Wavelength in vacuum (nm)", ylabel="$F_z$ on the upper rod (pN)")
    curves.set(xlabel="Gap (nm)", ylabel="$F_z$ on the upper rod (pN)")
    save(figure, "nanorod-binding")


if __name__ == "__main__":
    main()
