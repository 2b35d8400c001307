"""Paged searches of the GDC API."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from data_adapters._errors import DownloadError
from data_adapters._remote.download import download
from data_adapters._remote.failures import TransientError
from data_adapters._remote.settings import base_url

_log = logging.getLogger(__name__)

Hit = dict[str, Any]
PAGE_SIZE = 500


def search(endpoint: str, wanted: dict[str, str], fields: Sequence[str], *, offline: bool, remedy: str) -> list[Hit]:
    """Return all the "files" or "cases" whose fields have the wanted values. The first of `fields` is their id.

    Pages are not cached: pages fetched on different days may come from different data releases.
    """
    url = f"{base_url('gdc')}/{endpoint}"
    tests = [{"op": "in", "content": {"field": field, "value": [value]}} for field, value in wanted.items()]
    query = {
        "filters": {"op": "and", "content": tests},
        "fields": ",".join(fields),
        "sort": f"{fields[0]}:asc",
        "format": "JSON",
        "size": PAGE_SIZE,
    }
    hits: dict[str, Hit] = {}
    with TemporaryDirectory() as scratch:
        while True:
            start = len(hits)
            target = Path(scratch) / f"{endpoint}-{start}.json"
            download(url, target, check=_read_page, offline=offline, payload=query | {"from": start}, remedy=remedy)
            page, total, warnings = _read_page(target)
            if warnings and not start:
                _log.warning("The GDC warns about the search of %s: %s", endpoint, warnings)
            hits |= {hit.get(fields[0], ""): hit for hit in page}
            if len(hits) != start + len(page) or (not page and start < total):
                msg = f"The pages of {url} repeat or omit some of its {total:,} {endpoint}. {remedy}"
                raise DownloadError(msg)
            if len(hits) >= total:
                return list(hits.values())


def _read_page(path: Path) -> tuple[list[Hit], int, Any]:
    try:
        reply = json.loads(path.read_bytes())
    except ValueError as error:
        msg = "the reply is truncated or is not JSON"
        raise TransientError(msg) from error
    match reply:
        case {"data": {"hits": list(hits), "pagination": {"total": int(total)}}} if all(
            isinstance(hit, dict) for hit in hits
        ):
            return hits, total, reply.get("warnings")
    msg = f"the reply is not a page of results: {json.dumps(reply)[:200]}"
    raise DownloadError(msg)
