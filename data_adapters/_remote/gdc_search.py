"""Paged searches of the GDC API."""

import json
import logging
import re
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from data_adapters._errors import DownloadError
from data_adapters._remote.checks import parse_json
from data_adapters._remote.download import download
from data_adapters._remote.settings import base_url

_log = logging.getLogger(__name__)

Hit = dict[str, Any]
PAGE_SIZE = 500
# The API renamed the field in June 2026. Both are asked for, and the column takes the name of the one that answers.
SEX_FIELDS = ("demographic.sex_at_birth", "demographic.gender")


def search_query(wanted: dict[str, str], fields: Sequence[str]) -> dict[str, Any]:
    tests = [{"op": "in", "content": {"field": field, "value": [value]}} for field, value in wanted.items()]
    return {
        "filters": {"op": "and", "content": tests},
        "fields": ",".join(fields),
        "sort": f"{fields[0]}:asc",
        "format": "JSON",
        "size": PAGE_SIZE,
    }


def search(endpoint: str, wanted: dict[str, str], fields: Sequence[str], *, offline: bool, remedy: str) -> list[Hit]:
    """Return all the "files" or "cases" whose fields have the wanted values. The first of `fields` is their id.

    Pages are not cached: pages fetched on different days may come from different data releases.
    """
    url = f"{base_url('gdc')}/{endpoint}"
    query = search_query(wanted, fields)
    hits: dict[str, Hit] = {}
    with TemporaryDirectory() as scratch:
        while True:
            start = len(hits)
            target = Path(scratch) / f"{endpoint}-{start}.json"
            download(url, target, check=_read_page, offline=offline, payload=query | {"from": start}, remedy=remedy)
            page, total, warnings = _read_page(target)
            if not start and is_news(warnings):
                _log.warning("The GDC warns about the search of %s: %s", endpoint, warnings)
            hits |= {hit.get(fields[0], ""): hit for hit in page}
            if len(hits) != start + len(page) or (not page and start < total):
                msg = f"The pages of {url} repeat or omit some of its {total:,} {endpoint}. {remedy}"
                raise DownloadError(msg)
            if len(hits) >= total:
                return list(hits.values())


def is_news(warnings: Any) -> bool:
    """Whether the warnings say more than that one of the names for the sex is unknown, as is expected."""
    if isinstance(warnings, dict) and set(warnings) == {"fields"}:
        named = set(re.findall(r"\w+(?:[._]\w+)+", str(warnings["fields"])))
        return not named or not named <= set(SEX_FIELDS)
    return bool(warnings)


def _read_page(path: Path) -> tuple[list[Hit], int, Any]:
    return parse_page(path.read_bytes())


def parse_page(content: bytes) -> tuple[list[Hit], int, Any]:
    """Return a page's hits, the total of all pages, and the service's warnings."""
    reply = parse_json(content)
    match reply:
        case {"data": {"hits": list(hits), "pagination": {"total": int(total)}}} if all(
            isinstance(hit, dict) for hit in hits
        ):
            return hits, total, reply.get("warnings")
    msg = f"the reply is not a page of results: {json.dumps(reply)[:200]}"
    raise DownloadError(msg)
