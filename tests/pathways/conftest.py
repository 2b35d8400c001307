import pytest

from tests.support.server import server

__all__ = ["server"]


@pytest.fixture(scope="session")
def kegg_archive(reference_data):
    return reference_data / "kegg" / "kgml_hsa_2022-03.tar.gz"


@pytest.fixture
def write(tmp_path):
    def write_file(name, content, encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
        return path

    return write_file
