import re

import nbformat
import pytest
from jupyter_client import AsyncKernelManager
from jupyter_client.utils import run_sync

from scripts.run_tutorials import TUTORIALS, execute


@pytest.fixture(scope="module")
def _kernel():
    """One for all tutorials, as starting it and importing the libraries takes as long as a tutorial's own work."""
    kernel = AsyncKernelManager(kernel_name="python3")
    yield kernel
    if kernel.has_kernel:
        run_sync(kernel.shutdown_kernel)()


@pytest.fixture
def kernel(_kernel):
    """Without the names that an earlier tutorial defined or imported."""
    if _kernel.has_kernel:
        client = _kernel.blocking_client()
        reply = client.execute("%reset -f", reply=True, timeout=60)
        client.stop_channels()
        assert reply["content"]["status"] == "ok"
    return _kernel


def kinds_of_output(notebook):
    """Without stderr, where a library may announce that it is building a cache."""
    return [
        {each.get("name", each.output_type) for each in cell.get("outputs", ())} - {"stderr"} for cell in notebook.cells
    ]


@pytest.mark.parametrize("path", sorted(TUTORIALS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_tutorial_runs_offline_and_is_saved_with_its_outputs(path, kernel):
    saved = nbformat.read(path, as_version=4)
    assert saved.metadata.kernelspec.name == kernel.kernel_name
    assert kinds_of_output(execute(path, kernel)) == kinds_of_output(saved)
    texts = [
        output.get("text") or output.data.get("text/plain", "")
        for cell in saved.cells
        for output in cell.get("outputs", ())
    ]
    assert texts
    assert not re.search(r"/(tmp|home|root|Users)/|site-packages", "".join(texts))
