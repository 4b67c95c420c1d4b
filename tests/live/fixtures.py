"""Maps and parameter files that a test makes for itself."""

import yaml

RESOLUTION = 0.05


def write_map(path, bounds, boxes):
    """A map that is free but for the boxes. They and the bounds are (west, south, east, north), in metres."""
    west, south, east, north = bounds
    xs = [west + (column + 0.5) * RESOLUTION for column in range(round((east - west) / RESOLUTION))]
    ys = [north - (row + 0.5) * RESOLUTION for row in range(round((north - south) / RESOLUTION))]
    cells = bytes(0 if any(w < x < e and s < y < n for w, s, e, n in boxes) else 254 for y in ys for x in xs)
    image = path.with_suffix(".pgm")
    image.write_bytes(f"P5\n{len(xs)} {len(ys)}\n255\n".encode() + cells)
    description = {"image": image.name, "resolution": RESOLUTION, "origin": [west, south, 0.0]}
    path.write_text(yaml.safe_dump(description | {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}))
    return path


def write_params(path, **blocks):
    """A parameter file with a block for each node. A costmap's name is doubled, as in Nav2's files."""
    content = {}
    for name, keys in blocks.items():
        block = {"ros__parameters": keys}
        content[name] = {name: block} if name.endswith("_costmap") else block
    # rcl's parser refuses the aliases that PyYAML writes for a value that occurs twice.
    path.write_text("".join(yaml.safe_dump({name: block}) for name, block in content.items()))
    return path
