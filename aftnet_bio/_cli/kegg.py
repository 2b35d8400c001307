"""`aftnet kegg`."""

import click

from aftnet_bio._cli.base import Command, say
from aftnet_bio._cli.options import OFFLINE, QUIET, group, option


@click.command(cls=Command)
@group("Options", option("--refresh", is_flag=True, help="Download again, though KEGG is cached."), OFFLINE, QUIET)
def kegg(refresh: bool, offline: bool) -> None:
    """Download KEGG's human maps into the cache.

    KEGG's API is for academic use only. The archive can be given to --kegg, to keep using that release.

    \b
    Example:
      aftnet kegg --refresh
    """
    import pathways

    archive = pathways.download_kegg(refresh=refresh, offline=offline)
    graph = pathways.kegg_network(archive)
    say(f"{graph.number_of_edges():,} edges on {len(graph):,} genes; release: {graph.graph['release']}")
    say(f"Archive: {archive}")
