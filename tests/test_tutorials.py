import re

import nbformat
import pytest

from scripts.run_tutorials import TUTORIALS, execute


def kinds_of_output(notebook):
    """Without stderr, where a library may announce that it is building a cache."""
    return [
        {each.get("name", each.output_type) for each in cell.get("outputs", ())} - {"stderr"} for cell in notebook.cells
    ]


@pytest.mark.parametrize("path", sorted(TUTORIALS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_tutorial_runs_offline_and_is_saved_with_its_outputs(path):
    saved = nbformat.read(path, as_version=4)
    assert kinds_of_output(execute(path)) == kinds_of_output(saved)
    texts = [
        output.get("text") or output.data.get("text/plain", "")
        for cell in saved.cells
        for output in cell.get("outputs", ())
    ]
    assert texts
    assert not re.search(r"/(tmp|home|root|Users)/|site-packages", "".join(texts))
