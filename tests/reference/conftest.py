"""Other people's data, which is kept outside the project."""

import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference_data() -> Path:
    folder = os.environ.get("BAYESGAUGE_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("BAYESGAUGE_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)
