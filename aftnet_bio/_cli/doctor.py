"""`aftnet doctor`."""

import click

from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OFFLINE, QUIET, group, option


@click.command(cls=Command)
@group(
    "Options",
    option("--no-kegg", is_flag=True, help="Leave out KEGG, whose API is for academic use only."),
    OFFLINE,
    QUIET,
)
def doctor(no_kegg: bool, offline: bool) -> None:
    """Check the installation and try each download service.

    Shows the versions, the cache and the proxy, sends each service a small request, and says what to do about a
    failure. None of your data is sent. The output can go into a bug report.

    \b
    Example:
      aftnet doctor --no-kegg
    """
    import data_adapters
    import pathways

    checks = [data_adapters.check_setup, lambda: data_adapters.check_services(offline=offline)]
    if not no_kegg:
        checks.append(lambda: pathways.check_kegg(offline=offline))
    names: dict[str, list[str]] = {"ok": [], "skipped": [], "failed": []}
    for check in checks:
        for row in check().itertuples():
            names[row.status].append(row.check)
            say(f"{row.status.upper() if row.status == 'failed' else row.status:8}{row.check}: {row.detail}")
            if row.remedy:
                say(f"{'':8}{row.remedy}")
    if names["failed"]:
        raise click.ClickException(f"These checks failed: {', '.join(names['failed'])}.")
    say("The installation is in order. No service was tried." if names["skipped"] else "All checks passed.")
