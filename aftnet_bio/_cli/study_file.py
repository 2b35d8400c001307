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
_KEYWORDS = ("kegg", "string", "none", "hallmark", "hallmarks", "reactome", "wikipathways")
_MAX_BYTES = 1_000_000
_MAX_DOTS = 200


class RunCommand(Command):
    """Takes a study file as SOURCE. An option that is also typed replaces the file's."""

    argument = "source"
    roles: tuple[str, ...] = _ROLES

    def expand(self, ctx: click.Context, args: list[str]) -> list[str]:
        typed = self.make_parser(ctx).parse_args(list(args))
        source, given = typed[0].get(self.argument), {parameter.name for parameter in typed[2]}
        if not isinstance(source, str) or not source.lower().endswith(".toml"):
            return args
        if clash := sorted(given & set(options.COHORT_NAMES)):
            flag = "--" + clash[0].replace("_", "-")
            raise click.UsageError(f"{flag} belongs to one cohort. Write it under that cohort in {source}.")
        others = list(args)
        others.remove(source)
        return [*_words(Path(source).expanduser(), self, given), *others]


class EvaluateCommand(RunCommand):
    """Takes a study file in place of SCORE and SOURCE."""

    argument, roles = "score", ("test",)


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
        text = read_text(path)
        if any(line.count(".") > _MAX_DOTS for line in text.split("\n")):  # tomllib's work grows with their square
            raise InputError(f"{path} has a line with over {_MAX_DOTS} dots. Write its settings as name = value.")
        return tomllib.loads(text)
    except InputError as error:
        raise click.ClickException(str(error)) from error
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        remedy = "Put text in quotes, and write a Windows path with / or in single quotes."
        raise click.ClickException(f"{path} is not valid TOML: {error}. {remedy}") from error


def _words(path: Path, command: RunCommand, typed: Collection[str | None]) -> Iterator[str]:
    content, settings, first = _load(path), _settings(command), command.roles[0]
    if (other := "score" if first == "train" else "train") in content:
        raise click.ClickException(
            f"{path} is a study for `aftnet {'run' if other == 'train' else 'evaluate'}`. Use that."
        )
    content = _checked(content, (*["score"] * (first == "test"), *command.roles, "options"), path, "at the top")
    if not content.get(first):
        kind = "training" if first == "train" else first
        raise click.ClickException(f'{path} names no {kind} cohort. Add [[{first}]] with source = "...".')
    if first == "test":
        if "score" not in content:
            raise click.ClickException(f'{path} names no score. Add score = "..." as its first line.')
        yield _score(_text("score", content["score"], path), path)
    parameters = {parameter.name: parameter for parameter in command.params}
    in_options = dict.fromkeys(settings, "[options]")
    for role in command.roles:
        entries = content.get(role, [])
        for number, entry in enumerate(entries if isinstance(entries, list) else [entries]):
            cohort = _checked(entry, ("source", *options.COHORT_NAMES), path, f"under [[{role}]]", in_options)
            if "source" not in cohort:
                raise click.ClickException(f"Each [[{role}]] in {path} needs a source: a file, folder or accession.")
            is_first, source = (role, number) == (first, 0), _text("source", cohort.pop("source"), path)
            yield source if is_first else f"--{role}={source}"
            for name, value in cohort.items():
                yield _word(parameters[name if is_first else f"{role}_{name}"], name, value, path)
    in_cohorts = dict.fromkeys(options.COHORT_NAMES, "each [[train]] or [[test]] that it applies to")
    for name, value in _checked(content.get("options", {}), settings, path, "under [options]", in_cohorts).items():
        if settings[name].name not in typed:
            yield from _option_words(settings[name], name, value, path)


def _option_words(parameter: click.Option, name: str, value: Any, path: Path) -> list[str]:
    if parameter.is_flag:
        if not isinstance(value, bool):
            raise click.ClickException(f"{name} in {path} must be true or false, without quotes.")
        return parameter.opts[:1] * value
    if name == "gene_sets" and isinstance(value, str) and not (path.parent / value).exists():
        value = list(options.collections([value]))
    items = value if parameter.multiple and isinstance(value, list) else [value]
    return [_word(parameter, name, item, path) for item in items]


def _word(parameter: click.Parameter, name: str, value: Any, path: Path) -> str:
    """The value is checked here, so that a fault is named as the file has it, and not as a flag that nobody typed."""
    text = _text(name, value, path)
    if isinstance(parameter.type, click.Path):
        text = str(path.parent / Path(text).expanduser())
    elif name == "compare":
        text = _score(text, path)
    try:
        parameter.type.convert(text, parameter, None)
    except click.BadParameter as error:
        raise click.ClickException(f"{name} in {path} is not valid: {error.message}") from error
    return f"{parameter.opts[0]}={text}"


def _score(text: str, path: Path) -> str:
    beside = str(path.parent / text)
    return beside if options.is_file(beside) else text


def _checked(
    table: Any, allowed: Collection[str], path: Path, where: str, elsewhere: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """`elsewhere` gives the places of names that are known, but belong to another part of the file."""
    if not isinstance(table, dict):
        raise click.ClickException(f"{path} must have lines of the form name = value {where}.")
    entries = {name.replace("-", "_"): value for name, value in table.items()}
    name = next((name for name in entries if name not in allowed), None)
    if name is None:
        return entries
    close = get_close_matches(name, allowed, 1)
    remedy = f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(allowed)}."
    if elsewhere and name in elsewhere:
        remedy = f"Write it under {elsewhere[name]}."
    raise click.ClickException(f"{path} has {name!r} {where}, which is not known there. {remedy}")


def _text(name: str, value: Any, path: Path) -> str:
    """A value as it would be typed. Files are looked for beside the study file."""
    if isinstance(value, dict):
        raise click.ClickException(f"{name} in {path} must be text, a number or a list.")
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    if not _may_be_a_path(name, text):
        return text
    beside = path.parent / Path(text).expanduser()
    return str(beside) if beside.exists() or Path(text).suffix else text


def _may_be_a_path(name: str, text: str) -> bool:
    if name in ("network", "gene_sets"):
        return text.lower() not in _KEYWORDS
    return name in ("source", "clinical", "platform", "genes")


def study_text(command: click.Command, sources: Sources, values: Mapping[str, Any], score: str | None = None) -> str:
    """The study file that repeats a run or an evaluation, from any working directory."""
    import tomli_w

    def stored(name: str, value: Any) -> Any:
        if isinstance(value, tuple):
            return [stored(name, item) for item in value]
        is_path = isinstance(value, Path) or (_may_be_a_path(name, value) and Path(value).expanduser().exists())
        is_path = is_path or (name in ("score", "compare") and options.is_file(value))
        return str(Path(value).expanduser().resolve()) if is_path else value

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
    heading = f"# To repeat this analysis: aftnet {command.name} study.toml --out FOLDER\n"
    heading += "" if score is None else tomli_w.dumps({"score": stored("score", score)})
    return f"{heading}{cohorts('train')}{cohorts('test')}\n{tomli_w.dumps({'options': chosen})}"
