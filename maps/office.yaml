# An office floor of 23 × 14 m: rooms inside two loops of corridor.
image: office.pgm
mode: trinary
resolution: 0.05
origin: [-2.0, -1.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
