"""Small made-up KGML documents. The numbers after hsa: are the NCBI ids of well-known genes."""

TP53, MDM2, EGFR, MYC, KRAS, BRAF = (f"hsa:{number}" for number in (7157, 4193, 1956, 4609, 3845, 673))


def entry(number, name, kind="gene"):
    return f'<entry id="{number}" name="{name}" type="{kind}"><graphics name="WRONG, LABEL..."/></entry>'


def group(number, *members):
    components = "".join(f'<component id="{member}"/>' for member in members)
    return f'<entry id="{number}" name="undefined" type="group">{components}</entry>'


def relation(first, second, *subtypes, kind="PPrel"):
    inner = "".join(f'<subtype name="{subtype}" value=""/>' for subtype in subtypes)
    return f'<relation entry1="{first}" entry2="{second}" type="{kind}">{inner}</relation>'


def document(*elements, map_id="hsa99001", title="A made-up pathway", prolog=""):
    body = "\n".join(elements)
    return f'<?xml version="1.0"?>\n{prolog}\n<pathway name="path:{map_id}" title="{title}">\n{body}\n</pathway>\n'


def pair(first, second, *subtypes, **options):
    return document(entry(1, first), entry(2, second), relation(1, 2, *subtypes), **options)


def edges_of(graph):
    return {tuple(sorted(ends)): (data["weight"], data["sign"]) for *ends, data in graph.edges(data=True)}


# As `info/kegg` has been since 2026.
DATED_INFO = "kegg\tA made-up reply\n\tbrite          201  2026/09/01\n\tpathway        587  2026/09/25\n"


def serve_kegg(server):
    server.route("/kegg/list/pathway/hsa", "hsa99001\tA map - Homo sapiens (human)\n")
    server.route("/kegg/info/kegg", DATED_INFO)
    server.route("/kegg/get/hsa99001/kgml", pair(TP53, MDM2))
