"""The public interface as lines of text. Run this module to record additions in interface.txt."""

import ast
import dataclasses
import inspect
from pathlib import Path

import click

import aftnet_bio
import data_adapters
import pathways
from aftnet_bio._cli import main
from aftnet_bio._solver import AFTNetPath

RECORD = Path(__file__).with_name("interface.txt")


def parameters(name, function):
    yield name
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"position {position}"
        default = "required" if parameter.default is parameter.empty else f"default {parameter.default!r}"
        yield f"{name}({parameter.name}): {place}, {default}"


def members(prefix, module):
    for name in module.__all__:
        member, path = getattr(module, name), f"{prefix}.{name}"
        if inspect.ismodule(member):
            yield from members(path, member)
        elif inspect.isclass(member) and issubclass(member, Exception):
            yield f"{path}: subclass of {member.__base__.__name__}"
        else:
            yield from parameters(path, member)
            for method, function in inspect.getmembers(member, inspect.isfunction):
                if not method.startswith("_") and function.__module__.startswith("aftnet_bio"):
                    yield from parameters(f"{path}.{method}", function)


def options():
    for name, command in main.commands.items():
        arguments = [each.name.upper() for each in command.params if isinstance(each, click.Argument)]
        yield " ".join(["aftnet", name, *arguments])
        for option in (each for each in command.params if isinstance(each, click.Option)):
            takes = "flag" if option.is_flag else "|".join(getattr(option.type, "choices", ["value"]))
            default = f", default {option.default}" if type(option.default) in (str, int, float) else ""
            yield f"aftnet {name} {'/'.join(option.opts)}: {takes}{default}{', required' * option.required}"


def codes():
    """Those of findings and warnings that the source spells out."""
    found = set()
    for path in Path(aftnet_bio.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            kind = getattr(call.func, "id", "") if isinstance(call, ast.Call) else ""
            if kind in ("Finding", "Notice") and call.args and isinstance(call.args[0], ast.Constant):
                found.add(f"{kind.lower()} code {call.args[0].value}")
    return sorted(found)


def current():
    packages = (
        line for package in (aftnet_bio, data_adapters, pathways) for line in members(package.__name__, package)
    )
    path = (f"aftnet_bio.aftnet_path().{field.name}" for field in dataclasses.fields(AFTNetPath))
    return [*packages, *path, *options(), *codes()]


if __name__ == "__main__":
    RECORD.write_text("\n".join(current()) + "\n", encoding="utf-8")
