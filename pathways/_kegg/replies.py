"""What KEGG's REST API answers. Its layouts change without notice, so one odd line does not spoil the rest."""

import re

from data_adapters import DownloadError, InputError
from data_adapters._shared.downloads import NotFoundError
from pathways._kegg.kgml import PathwayMap, is_overview, parse_kgml

_LISTED_MAP = re.compile(r"\s*(?:path:)?(hsa\d{5})(?:\s.*)?")
_RELEASE = re.compile(r"Release \d[^\n]{0,80}")
# Since 2026 there is no release number, only a line for each database with its size and its last change.
_PATHWAY_DATE = re.compile(r"^\s*pathway\s+[\d,]+\s[^\n]*?(\d{4}[/-]\d\d[/-]\d\d)", re.MULTILINE)


def listed_maps(text: str) -> tuple[list[str], list[str]]:
    """Return the ids in a list of maps, without the overviews, and the lines that name no map."""
    rows = {line: _LISTED_MAP.fullmatch(line) for line in text.splitlines() if line.strip()}
    map_ids = sorted({row[1] for row in rows.values() if row and not is_overview(row[1])})
    odd = [line for line, row in rows.items() if not row]
    if not map_ids or 2 * len(odd) > len(rows):
        raise DownloadError("the reply is not a list of pathway maps")
    if not text.endswith(("\n", "(human)")):
        raise DownloadError("the list of pathway maps is cut short")
    return map_ids, odd


def stated_release(text: str) -> str:
    if numbered := _RELEASE.search(text):
        return numbered[0].strip()
    if dated := _PATHWAY_DATE.search(text):
        return f"pathway maps of {dated[1]}"
    raise DownloadError("the reply states neither a release nor the date of the pathway maps")


def received_map(map_id: str, content: bytes) -> PathwayMap:
    """Parse a map. `NotFoundError` means that asking again would not help."""
    if not content.strip():
        raise NotFoundError("the reply is empty")
    try:
        pathway = parse_kgml(content, "the reply")
    except InputError as error:
        if content.rstrip().endswith(b"</pathway>"):
            raise NotFoundError(str(error).partition(". ")[0]) from error
        raise DownloadError("the reply is not a whole KGML file") from error
    if pathway.id != map_id:
        raise DownloadError(f"the reply is another map, {pathway.id}")
    return pathway
