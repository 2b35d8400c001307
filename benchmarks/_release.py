"""Earlier releases, unpacked from this repository's history, to run beside today's code."""

import atexit
import io
import os
import shutil
import subprocess
import tarfile
import tempfile
from functools import cache
from pathlib import Path

COMMITS = {"0.1": "4cbdd57", "0.2": "4b0e5b0"}


@cache
def release_environment(release: str = "0.1") -> dict[str, str]:
    """The environment in which a new Python process imports that release. Start it outside this repository."""
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    packages = ["aftnet_bio", "data_adapters", "pathways"]
    command = ["git", "archive", COMMITS[release], *packages]
    archive = subprocess.run(command, cwd=Path(__file__).parents[1], check=True, stdout=subprocess.PIPE).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return os.environ | {"PYTHONPATH": folder}
