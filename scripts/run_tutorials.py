"""Run the tutorials offline, and save them with their outputs."""

import os
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

TUTORIALS = Path(__file__).parents[1] / "tutorials"


def execute(path: Path, kernel: AsyncKernelManager | None = None) -> nbformat.NotebookNode:
    """In a kernel of its own, unless one is given. That one is started if need be, and left running."""
    notebook = nbformat.read(path, as_version=4)
    environment = os.environ | {"AFTNET_OFFLINE": "1", "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    client = NotebookClient(notebook, kernel, record_timing=False, resources={"metadata": {"path": path.parent}})
    try:
        return client.execute(env=environment)
    finally:
        if client.kc:
            client.kc.stop_channels()


if __name__ == "__main__":
    for tutorial in sorted(TUTORIALS.glob("*.ipynb")):
        nbformat.write(execute(tutorial), tutorial)
        print(f"Ran {tutorial.name}")
