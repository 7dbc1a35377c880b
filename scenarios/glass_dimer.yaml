# A quick first run: two glass beads 60 nm apart pull on each other under 1 mW/µm² of green light.
length_unit: nm
bodies:
  - {name: left, geometry: sphere, parameters: {radius: 100}, material: {index: 1.5}, position: [-130, 0, 0]}
  - {name: right, geometry: sphere, parameters: {radius: 100}, material: {index: 1.5}, position: [130, 0, 0]}
sources:
  - {name: laser, type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0], intensity: 1e9}
spectrum:
  wavelength: 532
