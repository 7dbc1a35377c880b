# A 40 nm polystyrene bead in water beside the gap of a gold bowtie on glass, read from STEP.
length_unit: nm
medium: water
substrate:
  layers:
    - {material: silica}
bodies:  # the prisms rest on the glass, so they have powers but no force
  - {name: left, geometry: bowtie_step, select: 0, material: gold}
  - {name: right, geometry: bowtie_step, select: 1, material: gold}
  - {name: bead, geometry: sphere, parameters: {radius: 20}, material: polystyrene, position: [0, 40, 30]}
sources:
  - {name: light, type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0], intensity: 1e9}
spectrum:
  wavelength: 800
sweep:
  - {body: bead, position: {y: {from: 40, to: 100, count: 5}}}
