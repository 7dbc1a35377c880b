# A 1 µm polystyrene bead in water, held by 10 mW of 1064 nm light from an NA 1.2 objective.
length_unit: um
medium: water
materials:
  latex: {builtin: polystyrene, extrapolate: true}  # its data end at 1052 nm
bodies:
  - {name: bead, geometry: sphere, parameters: {radius: 0.5}, material: latex}
sources:
  - name: trap
    type: focused_beam
    numerical_aperture: 1.2
    filling_factor: 1
    power: 0.01
    direction: [0, 0, 1]
    polarization: [1, 0, 0]
spectrum:
  wavelength: 1.064
sweep:  # the force curve along the beam
  - {body: bead, position: {z: {from: -1.2, to: 1.6, count: 15}}}
outputs:  # each from every position of the sweep
  equilibrium: {body: bead, axes: z}
  stiffness: true
