"""Benchmarks of the live nodes. Run as: scripts/with-ros python3 benches/live.py {cost,latency,soak}"""

import argparse
import contextlib
import sys
import tempfile
from pathlib import Path


def main() -> int:
    # The live tests' harness starts the nodes, in a DDS domain of their own on this machine.
    sys.path.append(str(Path(__file__).parents[1] / "tests/live"))
    import cost
    import soak
    from world import World

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["cost", "latency", "soak"])
    parser.add_argument("--minutes", type=float, default=20.0, help="how long the soak lasts")
    arguments = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="ferronav-"))
    print(f"The nodes' logs are in {folder}", file=sys.stderr)
    with contextlib.closing(World(folder)) as world:
        if arguments.benchmark == "soak":
            return 0 if soak.run(world, arguments.minutes) else 1
        (cost.resources if arguments.benchmark == "cost" else cost.latency)(world)
    return 0


if __name__ == "__main__":
    sys.exit(main())
