"""The options that all scenes share."""

from dataclasses import dataclass
from pathlib import Path

# The simulated time between two exchanges with the plugin, s.
STEP = 0.01


@dataclass(frozen=True)
class Settings:
    out: Path
    params: Path | None
    rtf: float
    delay: float
    clock_period: float
    spinning: bool
    seed: int
