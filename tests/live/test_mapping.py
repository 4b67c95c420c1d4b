"""Mapping and exploring on live nodes."""

from client import LATCHED, wait
from fixtures import write_map, write_params
from nav2_msgs.srv import SaveMap
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import String


def test_slam_navigates_saves_truthfully_and_survives_a_kill(world):
    session = world.folder / "flat.session"
    client, robot = world.bring_up(stack="slam", session=session)
    robot.arrives(client.navigate(2.5, -0.5), 2.5, -0.5)
    states = client.listen(String, "localization/state", LATCHED)
    wait(lambda: states, "the state")
    world.kill_and_await("mapper")
    wait(lambda: world.log().count("mapping, from") == 2, "the mapper to find the robot again")
    robot.arrives(client.navigate(0, 0), 0, 0)

    def save(path):
        return client.call(SaveMap, "map_saver/save_map", map_url=str(path)).result

    (world.folder / "notes.yaml").write_text("mine: 1")
    assert not save(world.folder / "notes") and not save(session / "floor")
    assert (world.folder / "notes.yaml").read_text() == "mine: 1"
    assert save(world.folder / "floor")
    world.part("later").bring_up(stack="localization", map=world.folder / "floor.yaml")


def two_rooms(folder):
    """6 × 3 m round the origin, with a wall that hides the far room."""

    def is_wall(x, y):
        return x in (0, 59) or y in (0, 29) or (x == 32 and y > 8) or (x < 5 and y < 6)

    pixels = bytes(0 if is_wall(x, y) else 254 for y in range(30) for x in range(60))
    (folder / "rooms.pgm").write_bytes(b"P5 60 30 255\n" + pixels)
    keys = "resolution: 0.1, origin: [-1.5, -1.5, 0], negate: 0, occupied_thresh: 0.65, free_thresh: 0.196"
    (folder / "rooms.yaml").write_text(f"{{image: rooms.pgm, {keys}}}")
    return folder / "rooms.yaml"


def test_the_robot_explores_saves_and_comes_back(world):
    rooms, saved = two_rooms(world.folder), world.folder / "explored"
    client, robot = world.bring_up(speed=4, stack="slam", sim={"world": rooms}, explore=True, map=saved)
    states = client.listen(String, "exploration/state", LATCHED)
    wait(lambda: states and states[-1].data in ("done", "failed"), "the end of the exploration", 240)
    assert states[-1].data == "done" and robot.distance_to(0, 0) < 0.25 and not robot.collisions
    assert saved.with_suffix(".pgm").read_bytes().count(254) * 0.05**2 > 0.85 * 5.8 * 2.8


def test_slam_brings_a_map_up_to_date_in_its_own_frame_and_keeps_the_old_file(world):
    bounds = (-1.5, -2, 4.5, 2)
    walls = [(-1.5, -2, -1.4, 2), (4.4, -2, 4.5, 2), (-1.5, -2, 4.5, -1.9), (-1.5, 1.9, 4.5, 2), (-1.5, 1, -0.6, 2)]
    old = write_map(world.folder / "old.yaml", bounds, walls)
    now = write_map(world.folder / "now.yaml", bounds, [*walls, (0.5, -1.2, 2, -1)])
    calibration = write_params(world.folder / "calibration.yaml", mapper={"lasting_time": 5.0})
    client, robot = world.bring_up(stack="slam", sim={"world": now}, base=old, calibration_file=calibration)
    robot.arrives(client.navigate(2.5, 0.5), 2.5, 0.5)
    maps = client.listen(OccupancyGrid, "map", LATCHED)
    wait(lambda: maps and any(maps[-1].data[row * 120 + 55] == 100 for row in (18, 19, 20)), "the new wall")
    assert (maps[-1].info.width, maps[-1].info.origin.position.x) == (120, -1.5)
    assert not client.call(SaveMap, "map_saver/save_map", map_url=str(world.folder / "old")).result
    assert client.call(SaveMap, "map_saver/save_map", map_url=str(world.folder / "new")).result


def test_the_particle_filter_maps_while_the_robot_navigates(world):
    params = write_params(world.folder / "rbpf.yaml", mapper={"algorithm": "rbpf"})
    client, robot = world.bring_up(speed=2, stack="slam", params_file=params)
    robot.arrives(client.navigate(2.5, -0.5), 2.5, -0.5)
