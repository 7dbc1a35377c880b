# A silica dumbbell in vacuum at the focus of a 1550 nm trap: linear light aligns it, circular light spins it.
length_unit: nm
bodies:
  - name: dumbbell
    geometry: dumbbell  # along z until the sweep turns it
    parameters: {radius: 85, separation: 150}
    material: silica
sources:  # along y, so that the dumbbell turns in the focal plane
  - {name: linear, type: focused_beam, numerical_aperture: 0.85, power: 0.5, direction: [0, 1, 0], polarization: [0, 0, 1]}
  - {name: circular, type: focused_beam, numerical_aperture: 0.85, power: 0.5, direction: [0, 1, 0], polarization: [1i, 0, 1]}
spectrum:
  wavelength: 1550
sweep:
  - {body: dumbbell, rotation: {axis: y, degrees: {from: -90, to: 90, count: 25}}}
