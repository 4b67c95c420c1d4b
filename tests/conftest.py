import os
from pathlib import Path

import pytest


@pytest.fixture
def data():
    folder = Path(__file__).parents[1] / os.environ.get("FERRONAV_DATA", "../shared/data")
    if not folder.is_dir():
        pytest.skip(f"no recordings in {folder}; set FERRONAV_DATA")
    return folder.resolve()
