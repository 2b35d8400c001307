"""MyGene.info through the mygene library, with the time-out, retries and cache that the library lacks."""

import json
import logging
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from data_adapters._errors import DownloadError, InputError, TransientError, without_password
from data_adapters._files.progress import progress
from data_adapters._remote.cache import cache_path, digest, store
from data_adapters._remote.checks import parse_json, refuse_stand_in
from data_adapters._remote.settings import base_url, is_offline, stall_seconds
from data_adapters._spelling import option

_log = logging.getLogger(__name__)

# For each upper-case term, the genes found as [symbol, Entrez id]. Either may be "". A miss is an empty list.
Answers = dict[str, list[list[str]]]
FIELDS = "symbol,entrezgene"
BATCH_TERMS = 1000
SECONDS_BETWEEN_BATCHES = 1.0


def look_up(scopes_of: Mapping[str, str], species: str, *, offline: bool) -> Answers:
    """Answer each term, searched in its scopes. Offline, terms without a cached answer are left out."""
    cached = {scopes: _read_cache(species, scopes) for scopes in set(scopes_of.values())}
    answers = {t.upper(): cached[scopes][t.upper()] for t, scopes in scopes_of.items() if t.upper() in cached[scopes]}
    new = [term for term in scopes_of if term.upper() not in answers]
    if not new or is_offline(offline):
        return answers
    _log.warning(
        "Sending %s gene ids to MyGene.info (%s) to find their symbols. No expression value or clinical data is sent. "
        "%s forbids this.",
        f"{len(new):,}",
        without_password(base_url("mygene")),
        option("offline", True),
    )
    with progress("Asking MyGene.info", len(new)) as advance:
        for scopes in sorted(cached):
            terms = [term for term in new if scopes_of[term] == scopes]
            for start in range(0, len(terms), BATCH_TERMS):
                batch = terms[start : start + BATCH_TERMS]
                found = _ask(batch, scopes, species)
                target = cache_path("mygene", species, scopes, f"{digest(','.join(batch))}.json")
                store(target, json.dumps(found).encode())
                answers |= found
                advance(len(batch))
    return answers


def _read_cache(species: str, scopes: str) -> Answers:
    answers: Answers = {}
    for path in sorted(cache_path("mygene", species, scopes).glob("*.json")):
        try:
            answers |= json.loads(path.read_bytes())
        except (ValueError, TypeError) as error:
            msg = f"The cached MyGene.info answers in {path} are damaged. Delete that file."
            raise InputError(msg) from error
    return answers


def _ask(terms: Sequence[str], scopes: str, species: str) -> Answers:
    import mygene

    from data_adapters._remote import transport

    client = mygene.MyGeneInfo()
    client.url = base_url("mygene")
    client.delay = 0  # the pause is made before a request, and shared between runs
    # The library's own HTTP client has no time-out.
    client.http_client = transport.new_client(stall_seconds())
    client.http_client_setup = True
    client.http_client.event_hooks = {"response": [_require_hits]}

    def attempt() -> Answers:
        hits = client.querymany(list(terms), scopes=scopes, fields=FIELDS, species=species, verbose=False)
        return _by_term(terms, hits)

    try:
        return transport.with_retries(client.url, attempt, min_interval=SECONDS_BETWEEN_BATCHES)
    except DownloadError as error:
        msg = (
            f"Could not look up {species} gene ids at {client.url}/query: {error}. Give the probes' table with "
            f"{option('platform')}, or try again later."
        )
        raise DownloadError(msg) from error


def _require_hits(response: Any) -> None:
    """Refuse a reply before the library reads it, as it assumes a list of hits."""
    if response.status_code == 400:
        msg = f"the server refused the query, which an unknown {option('species')} can cause: {response.read()[:200]!r}"
        raise DownloadError(msg)
    if response.is_success:
        parse_hits(response.read())


def parse_hits(content: bytes) -> list[dict[str, Any]]:
    refuse_stand_in(content)
    hits = parse_json(content)
    if not (isinstance(hits, list) and all(isinstance(hit, dict) and "query" in hit for hit in hits)):
        msg = "the reply is not a list of hits"
        raise DownloadError(msg)
    return hits


def _by_term(terms: Sequence[str], hits: list[dict[str, Any]]) -> Answers:
    """Group the flat reply. An unanswered term must not be cached as a miss."""
    answers: Answers = {}
    for hit in hits:
        genes = answers.setdefault(str(hit["query"]).upper(), [])
        symbols, entrez = _as_list(hit.get("symbol")), _as_list(hit.get("entrezgene"))
        if len(symbols) > 1:
            entrez = []  # nothing says which id goes with which symbol
        genes += map(list, zip_longest(symbols, entrez, fillvalue=""))
    if unanswered := [term for term in terms if term.upper() not in answers]:
        msg = f"the reply omits {len(unanswered)} of the ids, such as {unanswered[0]}"
        raise TransientError(msg)
    return {term.upper(): answers[term.upper()] for term in terms}


def _as_list(field: Any) -> list[str]:
    return [str(value) for value in (field if isinstance(field, list) else [field]) if value]
