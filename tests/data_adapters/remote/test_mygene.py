import json
import logging

import pytest

from data_adapters._errors import DownloadError, InputError
from data_adapters._genes import map_genes
from tests.data_adapters.remote import services as s
from tests.support.server import Reply

QUERY = "/mygene/query/"
GENES = {
    ("reporter", "1053_at"): [{"symbol": "RFC2", "entrezgene": 5982}],
    ("reporter", "1007_s_at"): [{"symbol": "DDR1", "entrezgene": "780"}, {"symbol": "MIR4640"}],
    ("reporter", "201746_at"): [{"symbol": "NEWNAME", "entrezgene": "7157"}, {"symbol": ["TP53"]}, {"_id": "x"}],
    ("reporter", "8012257"): [{"symbol": "TP53"}],
    ("entrezgene", "22059"): [{"symbol": "Trp53", "entrezgene": 22059}],
    ("ensembl.gene", "ENSMUSG00000059552"): [{"symbol": "Trp53"}],
    ("symbol", "Egfr"): [{"symbol": "Egfr"}],
    ("alias", "Egfr"): [{"symbol": "Other"}],
}


@pytest.fixture(autouse=True)
def service(server):
    s.serve_mygene(server, GENES)


def sent(server):
    return [term for request in server.requests for term in s.terms_of(request)]


def test_only_what_the_table_lacks_is_sent_and_several_hits_are_not_guessed(server):
    mapping = map_genes(["EGFR", "1053_at", "1007_s_at", "201746_at", "9_at", "X1053_at"], lookup=True)
    assert mapping.symbols == ["EGFR", "RFC2", "1007_s_at", "TP53", "9_at", "RFC2"]
    assert mapping.status == ["approved", "mygene", "ambiguous", "mygene", "unknown", "mygene"]
    assert sent(server) == ["1053_at", "1007_s_at", "201746_at", "9_at"]
    assert server.requests[0].form["species"] == "human"


def test_nothing_is_sent_unless_asked_for(server):
    assert map_genes(["1053_at"]).status == ["unknown"]
    assert not server.requests


def test_the_notice_comes_before_the_request_and_only_with_one(server, caplog):
    right, seen = server.reply_of(QUERY), []
    server.route(QUERY, lambda request: seen.extend(caplog.record_tuples) or right(request))
    for _ in range(2):
        map_genes(["1053_at", "9_at"], lookup=True)
    ((_, level, message),) = seen
    assert level == logging.WARNING
    assert message.startswith("Sending 2 gene ids to MyGene.info")
    assert caplog.text.count("Sending") == 1


def test_batches_are_cached_one_by_one_and_by_id(server):
    probes = [f"{number}_at" for number in range(2500)]
    right = server.reply_of(QUERY)
    server.route(QUERY, right, Reply(status=403), right)
    with pytest.raises(DownloadError, match="platform="):
        map_genes(probes, lookup=True)
    server.requests.clear()
    assert map_genes(probes[::-1], lookup=True).symbols[-1054] == "RFC2"
    assert [len(s.terms_of(request)) for request in server.requests] == [1000, 500]


def test_offline_uses_cached_answers_and_counts_the_rest(server):
    map_genes(["1053_at"], lookup=True)
    mapping = map_genes(["1053_at", "201746_at"], lookup=True, offline=True)
    assert mapping.symbols == ["RFC2", "201746_at"]
    assert "Ids not looked up at MyGene.info, because the run is offline: 1." in mapping.notes
    assert len(server.requests) == 1


def test_another_species_keeps_its_own_symbols_and_its_own_cache(server):
    mapping = map_genes(["22059", "ENSMUSG00000059552.14", "Egfr"], species="mouse", lookup=True)
    assert mapping.symbols == ["Trp53", "Trp53", "Egfr"]
    assert {request.form["species"] for request in server.requests} == {"mouse"}
    assert map_genes(["22059"], species="rat", lookup=True, offline=True).symbols == ["22059"]


def test_numbered_probes_are_searched_as_probes(server):
    mapping = map_genes([str(number) for number in range(8012250, 8012270)], lookup=True)
    assert mapping.symbols[7] == "TP53"
    assert server.requests[0].form["scopes"] == "reporter"


@pytest.mark.parametrize(
    "ids", [["1", "2", "3", "4"], ["G1", "G2", "G3"], ["a,b", 'a"b', "a b", "a+b", "?", "", "5-Feb"]]
)
def test_ids_that_could_only_match_by_chance_are_not_sent(server, ids):
    assert map_genes(ids, lookup=True).symbols == ids
    assert not server.requests


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ([], "omits 1 of the ids"),
        ({"hits": []}, "not a list of hits"),
        (Reply({"success": False, "error": "cannot map species"}, status=400), "species=.*cannot map species"),
    ],
)
def test_a_wrong_reply_is_not_cached_as_a_miss(server, cached_files, reply, cause):
    server.route(QUERY, reply)
    with pytest.raises(DownloadError, match=cause):
        map_genes(["1053_at"], lookup=True)
    assert cached_files() == []


def test_a_damaged_cache_file_is_named(isolated_cache):
    map_genes(["1053_at"], lookup=True)
    (path,) = isolated_cache.rglob("*.json")
    path.write_text("{")
    with pytest.raises(InputError, match=f"{path.name} are damaged"):
        map_genes(["1053_at"], lookup=True)


def test_a_real_reply(server, reference_data):
    saved = json.loads((reference_data / "maps" / "mygene_querymany_replies_2015.json").read_text())
    hits = saved[3]["reply"]  # asked for without symbols, and with the probe's two genes in two hits
    server.route(QUERY, hits)
    assert map_genes(["1007_s_at", "Gm10494"], lookup=True).status == ["ambiguous", "unknown"]
