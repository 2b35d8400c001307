"""The report in headless Chromium."""

import re

import pytest

import aftnet_bio as aft
from aftnet_bio._report.html.formulas import listings
from aftnet_bio._results.slots import panel_model
from aftnet_bio._wording import one_line
from tests.aftnet_bio.report import cohorts

_COLUMN = "#gene-table tbody td:nth-child({})"
PHONE = {"width": 390, "height": 844}


def column(page, number):
    return page.locator(_COLUMN.format(number)).all_text_contents()


def numbers(page, number):
    return [float(cell.split()[0].replace("−", "-")) for cell in column(page, number)]


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")


def cut_off_without_a_sign(page):
    """What reaches past the screen's edge, other than within a frame that says that it scrolls."""
    return page.evaluate("""async () => {
      await new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
      const says = (frame) => frame && getComputedStyle(frame, "::before").content.includes("Scroll");
      return [...document.querySelectorAll("main :is(table, .panel, pre, input, select, button)")]
        .filter((each) => each.getBoundingClientRect().right > innerWidth && !says(each.closest(".wide")))
        .map((each) => each.outerHTML.slice(0, 80));
    }""")


@pytest.mark.parametrize(
    "name",
    [
        "strong",
        "weak",
        "empty",
        "awkward",
        "only_fitted",
        "several",
        "noise",
        "version_1",
        "evaluated",
        "evaluated_noise",
    ],
)
def test_the_page_is_whole(visit, name):
    page = visit(name, viewport={"width": 1024, "height": 700})
    unfold(page)
    assert "default-src 'none'" in page.locator("meta[http-equiv=Content-Security-Policy]").get_attribute("content")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    ids = page.eval_on_selector_all("[id]", "all => all.map(each => each.id)")
    assert len(ids) == len(set(ids))
    links = page.eval_on_selector_all("a", "all => all.map(each => each.getAttribute('href'))")
    assert links
    assert set(links) <= {f"#{each}" for each in ids}
    assert not re.search(r"\b(nan|undefined|inf)\b", page.inner_text("main"))
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert cut_off_without_a_sign(page) == []


def test_on_a_phone_a_figure_fits_until_it_is_enlarged(visit):
    page = visit("strong", viewport=PHONE)
    frame = page.locator("#network .panels")
    assert frame.locator("svg").bounding_box()["width"] <= PHONE["width"]
    page.click("#network [data-enlarge]")
    page.wait_for_selector("#network .scrolls")
    assert frame.locator("svg").bounding_box()["width"] > 1.5 * PHONE["width"]
    page.click("#network [data-enlarge]")
    page.wait_for_selector("#network .scrolls", state="detached")
    page.wait_for_selector(".scrolls #gene-table")
    page.set_viewport_size({"width": 1280, "height": 900})
    page.wait_for_selector(".scrolls #gene-table", state="detached")
    assert not page.is_visible("#network [data-enlarge]")


def test_a_figure_keeps_its_number_as_parts_are_opened(visit):
    page = visit("strong")

    def shown():
        captions = page.locator("figcaption:visible").all_inner_texts()
        return {text.split("figures/:")[1]: int(re.match(r"Figure (\d+)\.", text)[1]) for text in captions}

    folded = shown()
    unfold(page)
    opened = shown()
    assert folded.items() < opened.items()
    assert list(opened.values()) == list(range(1, len(opened) + 1))


@pytest.mark.parametrize(("name", "verdict"), [("evaluated", "Prognostic"), ("evaluated_noise", "Unproven")])
def test_an_evaluation_shows_its_verdict_on_a_phones_first_screen(visit, request, name, verdict):
    page, first = visit(name, viewport=PHONE), aft.get.summary(request.getfixturevalue(name))["tests"][0]
    row = page.locator("#score-table tbody tr").first
    box = row.bounding_box()
    assert box["x"] + box["width"] <= PHONE["width"]
    assert box["y"] + box["height"] <= PHONE["height"]
    assert row.locator(".verdict").inner_text() == verdict
    assert f"{first['hazard_ratio_per_sd']:.2f} ({first['hazard_ratio_per_sd_lower']:.2f} to" in row.inner_text()
    assert page.locator("#panel, #calculator, #gene-table").count() == 0


def test_a_score_that_does_not_predict_offers_nothing_to_use(visit):
    page = visit("noise")
    assert set(page.locator("#answer .verdict").all_inner_texts()) == {"Unproven"}
    assert page.locator("#answer .named").count() == 0
    for part in ("#panel-formula", "#listings", "#calculator-form"):
        assert page.locator(part).count() == 1
        assert not page.is_visible(part)


def copied(page, section):
    page.click(f"{section} [data-copy]")
    page.wait_for_selector(f"{section} [role=status]:text-is('Copied.')")
    return page.evaluate("navigator.clipboard.readText()")


def test_the_buttons_copy_the_chosen_formula_and_the_methods(visit, several):
    page = visit("several", permissions=["clipboard-read", "clipboard-write"])
    unfold(page)
    second = listings(panel_model(several, "aftnet"))[1]
    page.select_option("#listing-cohort", label=f"Measured like {second.cohort}")
    for language, code in second.code.items():
        page.select_option("#listing-language", language)
        assert page.locator(".listing:visible").count() == 1
        assert copied(page, "#listings") == code
    assert copied(page, "#methods").split() == page.inner_text("#methods-text").split()


def test_without_a_clipboard_the_text_is_selected(visit):
    page = visit("evaluated")
    unfold(page)
    page.evaluate("Object.defineProperty(navigator, 'clipboard', {value: undefined})")
    page.click("#methods [data-copy]")
    assert "Ctrl+C" in page.inner_text("#methods [role=status]")
    assert page.evaluate("String(getSelection())").split() == page.inner_text("#methods-text").split()


def test_hostile_ids_stay_text(visit):
    page = visit("strong")
    assert page.evaluate("window.hacked") is None
    assert page.locator("img, u, main script:not([type='application/json'])").count() == 0
    assert page.inner_text("h1").endswith(cohorts.HOSTILE_NAME)
    plain = [gene for gene in cohorts.HOSTILE if gene.isprintable() and len(gene) < 80]
    assert set(plain) <= set(column(page, 1))
    page.fill("#gene-search", "</script>")
    assert column(page, 1) == [cohorts.HOSTILE[2]]


def test_genes_come_in_their_rank_and_columns_sort_as_numbers(visit, strong):
    page, table = visit("strong"), aft.get.genes(strong)
    first = column(page, 1)
    assert first == [one_line(gene, 80) for gene in table["gene"][: len(first)]]
    for heading, number, name, ascending in (
        ("q", 4, "q", True),
        ("q", 4, "q", False),
        ("Hazard ratio", 3, "hazard_ratio", False),
    ):
        page.click(f"#gene-table th button:text-is('{heading}')")
        expected = table[name].sort_values(ascending=ascending)[: len(first)]
        assert numbers(page, number) == pytest.approx(expected.tolist(), rel=0.05 if name == "q" else 0.006)
    page.click("#gene-next")
    assert numbers(page, 3)[0] == pytest.approx(table["hazard_ratio"].nlargest(len(first) + 1).iloc[-1], abs=0.005)
    page.click("#gene-reset")
    assert column(page, 1) == first


def test_any_page_can_be_opened_and_close_values_sort_unrounded(visit, noise):
    page, table = visit("noise"), aft.get.genes(noise).set_index("gene")
    page.click("#gene-table th button:text-is('Hazard ratio')")
    page.fill("#gene-page", "4")
    assert column(page, 1) == table["hazard_ratio"].nlargest(80).index[60:].tolist()
    assert len(set(numbers(page, 3))) < 10  # as they are shown, most are tied
    page.fill("#gene-page", "999")
    page.press("#gene-page", "Enter")
    assert page.input_value("#gene-page") == page.inner_text("#gene-pages") == "8"
    assert column(page, 1)[-1] == table["hazard_ratio"].idxmin()
    assert page.is_disabled("#gene-next")


def test_an_exact_match_comes_first_and_a_gene_without_any_is_named(visit):
    page = visit("noise")
    page.fill("#gene-search", "g1 TP53")
    assert column(page, 1)[0] == "G1"
    assert page.inner_text("#gene-count") == "Genes 1 to 20 of 71 that match. None matches TP53."
    page.click("#gene-table th button:text-is('Hazard ratio')")
    assert column(page, 1)[0] == "G1"


def test_format_1_has_the_gene_table_and_lists_its_core_genes_first(visit, version_1):
    page, table = visit("version_1"), aft.get.genes(version_1).head(20)
    assert column(page, 1) == table["gene"].tolist()
    assert numbers(page, 4) == pytest.approx(table["q"].tolist(), rel=0.05)
    weighted = page.locator("#weight-table td:first-child").all_text_contents()
    assert len(weighted) == 20
    assert set(weighted) <= set(aft.get.coefficients(version_1).query("core")["gene"])


def test_the_first_screen_holds_the_findings(visit):
    page = visit("several", viewport={"width": 1280, "height": 900})
    for topic in ("panel", "genes", "pathways"):
        box = page.locator(f"#found-{topic} .named").bounding_box()
        assert box["y"] + box["height"] <= 900


def test_methods_are_folded_on_screen_and_open_in_print(visit):
    page = visit("strong", java_script_enabled=False)
    folded = page.locator("#methods-text")
    assert not folded.is_visible()
    height = page.locator("#methods").bounding_box()["height"]
    page.emulate_media(media="print")
    assert page.locator("#methods").bounding_box()["height"] > 2 * height


def test_search_reaches_every_one_of_20000_genes(visit, huge):
    page = visit("huge")
    assert len(column(page, 1)) < 50
    last = aft.get.genes(huge)["gene"].iloc[-1]
    page.fill("#gene-search", f"{last.split('|')[0].lower()}, symbol19999")
    assert set(column(page, 1)) == {last, huge.var_names[-1]}
    page.fill("#gene-search", "symbol1")
    assert column(page, 1)[0] == huge.var_names[1]
    page.fill("#gene-search", "absent")
    assert page.inner_text("#gene-count") == "No gene matches."


def test_choosing_a_pathway_highlights_its_genes(visit):
    page = visit("strong")

    def labels_at_full_strength():
        script = "all => all.filter(g => getComputedStyle(g).opacity === '1').map(g => g.textContent.trim())"
        return set(page.eval_on_selector_all("[id^=label-]", script))

    everything = labels_at_full_strength()
    page.select_option("#pathway-choice", label="Module 1")
    assert labels_at_full_strength() == set(cohorts.modules(cohorts.GENES)[1])
    assert "8 of its 8" in page.inner_text("#pathway-status")
    page.select_option("#pathway-choice", label=cohorts.HOSTILE_TERM)
    assert {"$x$", "遺伝子"} <= labels_at_full_strength()
    assert page.locator("[id^=node-].member").count() == cohorts.MODULE
    page.select_option("#pathway-choice", "")
    assert labels_at_full_strength() == everything


def test_it_reads_without_scripts(visit):
    page = visit("weak", java_script_enabled=False)
    assert column(page, 1)
    assert not page.is_visible("#gene-search")


def test_a_huge_run_prints_on_few_pages_without_controls(visit):
    page = visit("huge")
    page.emulate_media(media="print")
    assert not page.is_visible("nav")
    assert not page.is_visible("#gene-search")
    assert 3 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 12
