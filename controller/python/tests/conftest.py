import json
import subprocess
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def sim():
    """The simulator's program, freshly built."""
    build = ["cargo", "build", "--release", "--package", "koopman-sim", "--message-format", "json"]
    lines = subprocess.run(build, cwd=Path(__file__).parents[3], check=True, stdout=subprocess.PIPE).stdout.splitlines()
    return next(path for line in lines if (path := json.loads(line).get("executable")))
