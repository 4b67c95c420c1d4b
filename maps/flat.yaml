# A flat of 10 × 7.5 m with doors and furniture. The cupboard in the north-east corner has no door.
image: flat.pgm
mode: trinary
resolution: 0.05
origin: [-3.0, -2.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
