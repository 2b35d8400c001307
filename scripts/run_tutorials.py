"""Run the tutorials offline, and save them with their outputs."""

import os
from pathlib import Path

import nbformat
from nbclient import NotebookClient

TUTORIALS = Path(__file__).parents[1] / "tutorials"


def execute(path: Path) -> nbformat.NotebookNode:
    notebook = nbformat.read(path, as_version=4)
    environment = os.environ | {"AFTNET_OFFLINE": "1", "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    client = NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": path.parent}})
    return client.execute(env=environment)


if __name__ == "__main__":
    for tutorial in sorted(TUTORIALS.glob("*.ipynb")):
        nbformat.write(execute(tutorial), tutorial)
        print(f"Ran {tutorial.name}")
