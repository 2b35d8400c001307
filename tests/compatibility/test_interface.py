import pkgutil

import pytest

import aftnet_bio
import data_adapters
import pathways
from aftnet_bio import _choices, _solver
from aftnet_bio._cli import main
from aftnet_bio._model.new_cohort import MAX_MISSING_WEIGHT
from data_adapters._remote.accession import PORTALS
from tests.compatibility import interface


def test_the_public_interface_is_the_recorded_one():
    recorded, current = set(interface.RECORD.read_text(encoding="utf-8").splitlines()), set(interface.current())
    assert not recorded - current, "Released programs rely on these."
    assert not current - recorded, "Record additions with `python -m tests.compatibility.interface`."


@pytest.mark.parametrize("package", [aftnet_bio, data_adapters, pathways])
def test_every_other_module_is_private(package):
    public = {module.name for module in pkgutil.iter_modules(package.__path__) if not module.name.startswith("_")}
    assert public <= set(package.__all__)


@pytest.mark.parametrize("name", main.commands)
def test_each_command_has_an_example_and_explains_its_options(name):
    command = main.commands[name]
    assert f"  aftnet {name} " in command.help
    assert all(option.help for option in command.params if option.param_type_name == "option")


def test_values_that_the_command_line_repeats_to_start_quickly_are_the_librarys():
    assert _choices.PORTALS == PORTALS
    for name in ("DISTRIBUTIONS", "PENALTIES", "SOLVERS"):
        assert getattr(_choices, name) == tuple(getattr(_solver, name))
    assert {option.name: option.default for option in main.commands["predict"].params}[
        "max_missing"
    ] == MAX_MISSING_WEIGHT
