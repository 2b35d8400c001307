"""Slow fixtures, made by whichever of pytest's processes needs them first."""

import os
import pickle

from filelock import FileLock


def made_once(request, make):
    """What `make` gives, stored for this run of the tests under the name of the requesting fixture."""
    own = request.getfixturevalue("tmp_path_factory").getbasetemp()
    path = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / f"{request.fixturename}.pickle"
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())
