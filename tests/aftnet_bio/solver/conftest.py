import pytest

from tests.aftnet_bio.solver.support import make_case


@pytest.fixture
def case():
    return make_case()
