"""Slow work that many tests would repeat."""

import os
import pickle
from contextlib import contextmanager
from pathlib import Path

import anndata
import pytest
from filelock import FileLock

from aftnet_bio._report.html import figures
from data_adapters._shared.files import sha256

_read_h5ad, _read_before = anndata.read_h5ad, {}


def made_once(request, make):
    """What `make` gives, stored for this run of the tests under the name of the requesting fixture."""
    own = request.getfixturevalue("tmp_path_factory").getbasetemp()
    path = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / f"{request.fixturename}.pickle"
    with FileLock(path.with_suffix(".lock")):
        if not path.exists():
            path.write_bytes(pickle.dumps(make()))
    return pickle.loads(path.read_bytes())


@pytest.fixture(scope="module")
def same_h5ad_parsed_once():
    """A file with the very bytes of one that anndata has read gives a copy of what that gave."""

    def read(path, **options):
        if options:
            return _read_h5ad(path, **options)
        if (digest := sha256(Path(path))) not in _read_before:
            _read_before[digest] = _read_h5ad(path)
        return _read_before[digest].copy()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(anndata, "read_h5ad", read)
        yield


@contextmanager
def saving_corners():
    """Figures are painted in full, but only a corner is compressed. For tests that open no PNG."""
    save = figures._save_png
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(figures, "_save_png", lambda pixels, path: save(pixels.crop((0, 0, 8, 8)), path))
        yield


@pytest.fixture(scope="module")
def small_pngs():
    with saving_corners():
        yield
