# A 1 µm polystyrene bead in water, trapped through a coverslip by an NA 1.4 oil-immersion objective.
length_unit: um
medium: water
materials:
  latex: {builtin: polystyrene, extrapolate: true}  # its data end at 1052 nm
  coverslip: {index: 1.52}
substrate:
  layers:
    - {material: coverslip}
bodies:
  - {name: bead, geometry: sphere, parameters: {radius: 0.5}, material: latex, position: [0, 0, 2]}
sources:
  - name: trap
    type: focused_beam
    numerical_aperture: 1.4  # in the glass, which the beam comes from
    filling_factor: 1
    power: 0.01
    direction: [0, 0, 1]
    polarization: [1, 0, 0]
    focus: [0, 0, 2.5]  # as if all were glass; refraction brings it closer to the coverslip
spectrum:
  wavelength: 1.064
outputs:
  equilibrium: {body: bead, axes: z}
  stiffness: true
