"""Try KEGG's REST API, and judge its replies as the download would."""

import time
from collections.abc import Callable
from functools import partial

import pandas as pd

from data_adapters import DownloadError
from data_adapters._shared.downloads import Finding, Probe, base_url
from pathways._kegg import download
from pathways._kegg.replies import listed_maps, received_map, stated_release

# The p53 pathway: a small map that has relations.
_MAP = "hsa04115"


def check_kegg(*, offline: bool = False) -> pd.DataFrame:
    """Ask KEGG for its list of maps, its release and one map, and check the layout of each reply.

    Nothing is cached. KEGG's REST API is for academic users only.

    Parameters
    ----------
    offline
        Send nothing, and mark the check as skipped.

    Returns
    -------
    A table as from `data_adapters.check_services`. If the list cannot be had, nothing more is asked.

    Examples
    --------
    >>> set(pathways.check_kegg(offline=True)["status"])
    {'skipped'}
    """
    map_ids: list[str] = []

    def judge_list(reply: bytes) -> str:
        listed, odd = listed_maps(reply.decode(errors="replace"))
        map_ids.extend(listed)
        skipped = f" Lines that name no map: {len(odd)}, such as {odd[0][:80]!r}." if odd else ""
        return f"It names {len(listed)} human maps.{skipped}"

    findings = [_ask("KEGG list", "list/pathway/hsa", judge_list, download.alternatives(), offline=offline)]
    if map_ids:
        map_id = _MAP if _MAP in map_ids else map_ids[0]
        for name, operation, judge, detour in (
            ("KEGG release", "info/kegg", _judge_release, "Downloads still work, but record only their date."),
            ("KEGG map", f"get/{map_id}/kgml", partial(_judge_map, map_id), download.alternatives()),
        ):
            time.sleep(download.MIN_INTERVAL)
            findings.append(_ask(name, operation, judge, detour, offline=offline))
    return pd.DataFrame(findings)


def _ask(name: str, operation: str, judge: Callable[[bytes], str], detour: str, *, offline: bool) -> Finding:
    return Probe(name, lambda: [f"{base_url('kegg')}/{operation}"], judge, detour).run(offline=offline)


def _judge_release(reply: bytes) -> str:
    return f"It offers {stated_release(reply.decode(errors='replace'))}."


def _judge_map(map_id: str, reply: bytes) -> str:
    pathway = received_map(map_id, reply)
    if not pathway.relations:
        raise DownloadError("the map has no relation between genes")
    return f"{map_id} has {len(pathway.genes)} genes and {len(pathway.relations)} relations."
