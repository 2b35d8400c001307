"""Study files: a run's cohorts and options in TOML. Reading one gives the words that could have been typed instead."""

import tomllib
from collections.abc import Collection, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import click

from aftnet_bio._cli import options
from aftnet_bio._cli.base import Command
from aftnet_bio._cli.cohorts import Sources

_ROLES = ("train", "test")
# These say where and how a run happens, and not what it computes.
_NOT_WRITTEN = ("out", "overwrite", "quiet", "jobs", "scheduler", "offline")
_MAY_BE_PATHS = ("source", "clinical", "platform", "network", "gene_sets")
_KEYWORDS = ("kegg", "string", "none", "hallmark", "hallmarks", "reactome", "wikipathways")
_MAX_BYTES = 1_000_000


class RunCommand(Command):
    """Takes a study file as SOURCE. An option that is also typed replaces the file's."""

    def expand(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed = self.make_parser(ctx).parse_args(list(args))
        source, given = typed[0].get("source"), {parameter.name for parameter in typed[2]}
        if not isinstance(source, str) or not source.lower().endswith(".toml"):
            return args
        if clash := sorted(given & set(options.COHORT_NAMES)):
            flag = "--" + clash[0].replace("_", "-")
            raise click.UsageError(f"{flag} belongs to one cohort. Write it under that cohort in {source}.")
        others = list(args)
        others.remove(source)
        return [*_words(Path(source).expanduser(), _settings(self), given), *others]


def _settings(command: click.Command) -> dict[str, click.Option]:
    """The options that may stand under [options], by their flag with underscores."""
    of_cohorts = {
        *options.COHORT_NAMES,
        *_ROLES,
        *(f"{role}_{name}" for role in _ROLES for name in options.COHORT_NAMES),
    }
    return {
        parameter.opts[0].removeprefix("--").replace("-", "_"): parameter
        for parameter in command.params
        if isinstance(parameter, click.Option) and parameter.name not in of_cohorts
    }


def _load(path: Path) -> dict[str, Any]:
    from data_adapters import InputError
    from data_adapters._shared.text import read_text

    try:
        if path.is_file() and path.stat().st_size > _MAX_BYTES:
            raise InputError(f"{path} is too large to be a study file. Check that it is the right file.")
        return tomllib.loads(read_text(path))
    except InputError as error:
        raise click.ClickException(str(error)) from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = "Put text in quotes, and write a Windows path with / or in single quotes."
        raise click.ClickException(f"{path} is not valid TOML: {error}. {remedy}") from error


def _words(path: Path, settings: Mapping[str, click.Option], typed: Collection[str | None]) -> Iterator[str]:
    content = _checked(_load(path), (*_ROLES, "options"), path, "at the top")
    if not content.get("train"):
        raise click.ClickException(f'{path} names no training cohort. Add [[train]] with source = "...".')
    for role in _ROLES:
        entries = content.get(role, [])
        for number, entry in enumerate(entries if isinstance(entries, list) else [entries]):
            cohort = _checked(entry, ("source", *options.COHORT_NAMES), path, f"under [[{role}]]")
            if "source" not in cohort:
                raise click.ClickException(
                    f"Each [[{role}]] in {path} needs a source: a file, a folder or an accession."
                )
            is_first, source = (role, number) == ("train", 0), _text("source", cohort.pop("source"), path)
            yield source if is_first else f"--{role}={source}"
            for name, value in cohort.items():
                yield f"--{'' if is_first else f'{role}-'}{name.replace('_', '-')}={_text(name, value, path)}"
    for name, value in _checked(content.get("options", {}), tuple(settings), path, "under [options]").items():
        parameter = settings[name]
        if parameter.name in typed:
            continue
        if parameter.is_flag:
            if not isinstance(value, bool):
                raise click.ClickException(f"{name} in {path} must be true or false, without quotes.")
            yield from parameter.opts[:1] * value
            continue
        for item in value if parameter.multiple and isinstance(value, list) else [value]:
            text = _text(name, item, path)
            is_path = isinstance(parameter.type, click.Path)
            yield f"{parameter.opts[0]}={path.parent / Path(text).expanduser() if is_path else text}"


def _checked(table: Any, allowed: tuple[str, ...], path: Path, where: str) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise click.ClickException(f"{path} must have lines of the form name = value {where}.")
    entries = {name.replace("-", "_"): value for name, value in table.items()}
    for name in (name for name in entries if name not in allowed):
        close = get_close_matches(name, allowed, 1)
        remedy = f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(allowed)}."
        raise click.ClickException(f"{path} has {name!r} {where}, which is not known there. {remedy}")
    return entries


def _text(name: str, value: Any, path: Path) -> str:
    """A value as it would be typed. Files are looked for beside the study file."""
    if isinstance(value, dict):
        raise click.ClickException(f"{name} in {path} must be text, a number or a list.")
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    if name not in _MAY_BE_PATHS or text.lower() in _KEYWORDS:
        return text
    beside = path.parent / Path(text).expanduser()
    return str(beside) if beside.exists() or Path(text).suffix else text


def study_text(command: click.Command, sources: Sources, values: Mapping[str, Any]) -> str:
    """The study file that repeats a run, from any working directory."""
    import tomli_w

    def stored(name: str, value: Any) -> Any:
        if isinstance(value, tuple):
            return [stored(name, item) for item in value]
        is_path = isinstance(value, Path) or (name in _MAY_BE_PATHS and value.lower() not in _KEYWORDS)
        return str(Path(value).expanduser().resolve()) if is_path and Path(value).expanduser().exists() else value

    def cohorts(role: str) -> str:
        entries = ({name: stored(name, value) for name, value in each.items()} for each in getattr(sources, role))
        return "".join(f"\n[[{role}]]\n{tomli_w.dumps(entry)}" for entry in entries)

    chosen = {
        name: stored(name, values[str(parameter.name)])
        for name, parameter in _settings(command).items()
        if name not in _NOT_WRITTEN
        and values.get(str(parameter.name)) not in (None, ())
        and values[str(parameter.name)] is not False
    }
    heading = "# To repeat this analysis: aftnet run study.toml --out FOLDER\n"
    return f"{heading}{cohorts('train')}{cohorts('test')}\n{tomli_w.dumps({'options': chosen})}"
