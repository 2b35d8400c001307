"""The report in headless Chromium."""

import re

import pytest

import aftnet_bio as aft
from tests.aftnet_bio.report import cohorts

_COLUMN = "#gene-table tbody td:nth-child({})"


@pytest.fixture
def visit(browser, report_of):
    """Open a report. Whatever a test then does, the page must log no error and ask for nothing."""
    trouble, pages = [], []

    def open_report(name, **options):
        address = (report_of(name) / "report.html").as_uri()
        page = browser.new_page(**options)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("request", lambda sent: sent.url.startswith((address, "data:")) or trouble.append(sent.url))
        page.goto(address)
        pages.append(page)
        return page

    yield open_report
    for page in pages:
        page.close()
    assert trouble == []


def column(page, number):
    return page.locator(_COLUMN.format(number)).all_text_contents()


def numbers(page, number):
    return [float(cell.replace("−", "-")) for cell in column(page, number)]


@pytest.mark.parametrize("name", ["strong", "weak", "empty", "awkward", "only_fitted"])
def test_the_page_is_whole(visit, name):
    page = visit(name, viewport={"width": 1024, "height": 700})
    assert "default-src 'none'" in page.locator("meta[http-equiv=Content-Security-Policy]").get_attribute("content")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    ids = page.eval_on_selector_all("[id]", "all => all.map(each => each.id)")
    assert len(ids) == len(set(ids))
    links = page.eval_on_selector_all("a", "all => all.map(each => each.getAttribute('href'))")
    assert links
    assert set(links) <= {f"#{each}" for each in ids}
    assert not re.search(r"\b(nan|undefined|inf)\b", page.inner_text("main"))


def test_hostile_ids_stay_text(visit):
    page = visit("strong")
    assert page.evaluate("window.hacked") is None
    assert page.locator("img, u, main script:not([type='application/json'])").count() == 0
    assert page.inner_text("h1").endswith(cohorts.HOSTILE_NAME)
    plain = [gene for gene in cohorts.HOSTILE if gene.isprintable() and len(gene) < 80]
    assert set(plain) <= set(column(page, 1))
    page.fill("#gene-search", "</script>")
    assert column(page, 1) == [cohorts.HOSTILE[2]]


def test_core_genes_come_first_and_columns_sort_as_numbers(visit, strong):
    page, table = visit("strong"), aft.get.coefficients(strong)
    first = column(page, 1)
    n_core = min(table["core"].sum(), len(first))
    assert column(page, 6) == ["yes"] * n_core + ["no"] * (len(first) - n_core)
    for heading, number, ascending in (("Coefficient", 3, False), ("Coefficient", 3, True), ("Time ratio", 4, False)):
        page.click(f"#gene-table th:has-text('{heading}')")
        expected = table[heading.lower().replace(" ", "_")].sort_values(ascending=ascending)[: len(first)]
        assert numbers(page, number) == pytest.approx(expected.tolist(), abs=1e-4)
    page.click("#gene-next")
    assert numbers(page, 3)[0] == pytest.approx(table["coefficient"].nlargest(len(first) + 1).iloc[-1], abs=1e-5)
    page.click("#gene-reset")
    assert column(page, 1) == first


def test_search_reaches_every_one_of_20000_genes(visit, huge):
    page = visit("huge")
    assert len(column(page, 1)) < 50
    last = aft.get.coefficients(huge)["gene"].iloc[-1]
    page.fill("#gene-search", f"{last.split('|')[0].lower()}, symbol19999")
    assert set(column(page, 1)) == {last, huge.var_names[-1]}
    page.fill("#gene-search", "absent")
    assert page.inner_text("#gene-count") == "No gene matches."


def test_choosing_a_pathway_highlights_its_genes(visit):
    page = visit("strong")

    def labels_at_full_strength():
        script = "all => all.filter(g => getComputedStyle(g).opacity === '1').map(g => g.textContent.trim())"
        return set(page.eval_on_selector_all("[id^=label-]", script))

    everything = labels_at_full_strength()
    page.select_option("#pathway-choice", label="Module 1 (significant)")
    assert labels_at_full_strength() == set(cohorts.modules(cohorts.GENES)[1])
    assert "8 of 8" in page.inner_text("#pathway-status")
    page.get_by_role("link", name=cohorts.HOSTILE_TERM).click()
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
