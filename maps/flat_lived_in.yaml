# The flat as it really is: a box in the living room and a bin in the hall, which `flat` lacks.
image: flat_lived_in.pgm
mode: trinary
resolution: 0.05
origin: [-3.0, -2.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
