import pytest
from click.testing import CliRunner

from aftnet_bio._cli import main
from tests.data_adapters.remote import services
from tests.pathways.kgml import serve_kegg
from tests.support.server import HTML_PAGE, server

__all__ = ["server"]


@pytest.fixture
def doctor(server):
    services.serve_for_doctor(server)
    serve_kegg(server)
    return lambda *words: CliRunner().invoke(main, ["doctor", *words])


def test_all_is_well(doctor, isolated_cache):
    result = doctor()
    assert result.exit_code == 0
    assert result.stdout.endswith("All checks passed.\n")
    assert all(f"ok      {name}:" in result.stdout for name in ("Versions", "Proxy", "GDC", "KEGG map"))
    assert str(isolated_cache) in result.stdout


def test_a_failure_gives_its_remedy_and_the_exit_status(doctor, server):
    server.route(services.XENA_SURVIVAL, HTML_PAGE)
    result = doctor("--no-kegg")
    assert result.exit_code == 1
    assert "FAILED  Xena:" in result.stdout
    assert "another --portal" in result.stdout
    assert "These checks failed: Xena." in result.stderr
    assert not any(path.startswith("/kegg") for path in server.paths)


def test_offline_does_not_claim_that_the_services_work(doctor, server):
    result = doctor("--offline")
    assert (result.exit_code, server.requests) == (0, [])
    assert result.stdout.endswith("No service was tried.\n")
