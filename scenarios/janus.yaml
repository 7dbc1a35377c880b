# A silica bead half capped with gold, in water: the push on it, and the torque that orients it.
length_unit: nm
medium: water
bodies:
  - name: bead
    geometry: janus  # the cap faces +z until the sweep turns it
    parameters: {radius: 150, thickness: 20}
    parts: {core: silica, cap: gold}
    torque_origin: [0, 0, 0]  # the centre of the core
sources:  # 1 mW on a square micron
  - {name: light, type: plane_wave, direction: [0, 0, 1], polarization: [1, 0, 0], intensity: 1e9}
spectrum:
  wavelength: 1064
sweep:
  - {body: bead, rotation: {axis: y, degrees: {from: 0, to: 180, count: 19}}}
