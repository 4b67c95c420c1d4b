"""Runs BARN worlds, each in a process and in namespaces of its own, and sums them up."""

import json
import subprocess
import time
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import processes
import robots
from settings import Settings

TEST_SET = range(0, 300, 6)
JACKAL_MODEL = "jackal.sdf"
OUTCOME = "outcome.json"


@dataclass(frozen=True)
class Outcome:
    # `reached`, `collided`, `timeout`, the status with which the goal ended, or `error` if the rig failed.
    ending: str
    reason: str
    score: float
    figures: str


@dataclass(frozen=True)
class Job:
    number: int
    folder: Path
    process: subprocess.Popen[bytes]
    started: float


def run(
    settings: Settings,
    worlds: Path,
    jackal_description: Path,
    numbers: list[int],
    test_set: bool,
    jobs: int,
    scan_period: float,
    worker: int | None,
) -> bool:
    if worker is not None:
        _work(settings, worlds, worker, scan_period)
        return True
    numbers = list(dict.fromkeys([*numbers, *(TEST_SET if test_set else ())]))
    if not numbers:
        raise SystemExit("Give the numbers of the worlds, or --test-set")
    if missing := [number for number in numbers if not (worlds / f"world_{number}.world").exists()]:
        raise SystemExit(f"{worlds} has no world_{missing[0]}.world")
    settings.out.mkdir(parents=True, exist_ok=True)
    robots.convert_jackal(jackal_description, settings.out / JACKAL_MODEL)

    started, outcomes = time.monotonic(), []
    for job in _finished_jobs(settings.out, numbers, jobs):
        outcome = _outcome(job)
        outcomes.append(outcome)
        ending = f"{outcome.ending}({outcome.reason})" if outcome.reason else outcome.ending
        wall = time.monotonic() - job.started
        print(f"barn {job.number}: {ending} score={outcome.score:.3f} wall_s={wall:.1f} {outcome.figures}", flush=True)
    _summarise(outcomes, time.monotonic() - started)
    return all(outcome.ending == "reached" for outcome in outcomes)


def _work(settings: Settings, worlds: Path, number: int, scan_period: float) -> None:
    # Only a worker needs ROS.
    import barn

    folder = settings.out / str(number)
    outcome = barn.drive(replace(settings, out=folder), worlds, settings.out / JACKAL_MODEL, number, scan_period)
    (folder / OUTCOME).write_text(json.dumps(asdict(outcome)))


def _finished_jobs(out: Path, numbers: list[int], jobs: int) -> Iterator[Job]:
    waiting = deque(numbers)
    active: list[Job] = []
    try:
        while waiting or active:
            while waiting and len(active) < jobs:
                active.append(_start(out, waiting.popleft()))
            time.sleep(0.05)
            for job in [job for job in active if job.process.poll() is not None]:
                active.remove(job)
                yield job
    finally:
        for job in active:
            job.process.terminate()
        for job in active:
            job.process.wait()


def _start(out: Path, number: int) -> Job:
    folder = out / str(number)
    folder.mkdir(exist_ok=True)
    (folder / OUTCOME).unlink(missing_ok=True)
    command = processes.isolated_command(f"--worker={number}")
    # In a session of its own, a worker gets one signal from here, and no second one from the terminal.
    with (folder / "rig.log").open("w") as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
    return Job(number, folder, process, time.monotonic())


def _outcome(job: Job) -> Outcome:
    if (job.folder / OUTCOME).exists():
        return Outcome(**json.loads((job.folder / OUTCOME).read_text()))
    return Outcome("error", f"see {job.folder}/rig.log", 0.0, "")


def _summarise(outcomes: list[Outcome], seconds: float) -> None:
    endings = Counter(outcome.ending for outcome in outcomes)
    columns = {
        "Worlds": len(outcomes),
        "Reached": endings["reached"],
        "Collisions": endings["collided"],
        "Gave up or timed out": len(outcomes) - endings["reached"] - endings["collided"] - endings["error"],
        "Rig errors": endings["error"],
        "Mean score": f"{sum(outcome.score for outcome in outcomes) / len(outcomes):.3f}",
        "Wall time": f"{seconds:.0f} s",
    }
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}\n| {' | '.join(map(str, columns.values()))} |")
