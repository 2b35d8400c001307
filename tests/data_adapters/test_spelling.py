"""A message names an option as its caller typed it."""

import ast
import re
from pathlib import Path

import pytest

import data_adapters
from data_adapters import InputError, read, read_survival
from data_adapters._spelling import command_line
from tests.data_adapters import samples as made

PACKAGE = Path(data_adapters.__file__).parent


def literal_flags(source):
    texts = [node.value for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Constant)]
    return [text for text in texts if isinstance(text, str) and re.search(r"(?<![\w!-])--[a-z]|as SOURCE", text)]


def test_no_message_holds_a_literal_flag():
    assert literal_flags('f"Give {file} with --clinical."') == [" with --clinical."]
    found = {path.name: literal_flags(path.read_text(encoding="utf-8")) for path in PACKAGE.rglob("*.py")}
    assert [name for name, flags in found.items() if flags] == ["_spelling.py"]


def test_an_error_names_the_argument_or_the_flag():
    table = made.clinical(os_days=made.TIMES, os_status=[1, 2] * 6)
    with pytest.raises(InputError, match=r"Give event_value=\.\.\. with"):
        read_survival(table)
    with command_line(), pytest.raises(InputError, match="Give --event-value with"):
        read_survival(table)
    with command_line("test-", ["event_value"]), pytest.raises(InputError, match="Give --test-event-value with"):
        read_survival(table)


def test_a_warning_gives_the_value_too():
    counts = made.expression([*made.GENES, "CD99"], values=made.VALUES.round()[:, [*range(8), 0]])
    assert 'give scale="counts".' in made.said(read(counts, survival=False), "warnings")
    with command_line():
        assert "give --scale counts." in made.said(read(counts, survival=False), "warnings")
