"use strict";

const byId = (id) => document.getElementById(id);

function browseGenes() {
  const rows = JSON.parse(byId("gene-rows").textContent);
  const perPage = Number(byId("gene-browser").dataset.perPage);
  const table = byId("gene-table");
  const headings = [...table.tHead.rows[0].cells];
  const search = byId("gene-search");
  const collator = new Intl.Collator("en", { numeric: true });
  const firstFigure = 2;
  let sorted = rows, matches = rows, page = 0;

  function draw() {
    const start = page * perPage;
    const visible = matches.slice(start, start + perPage);
    table.tBodies[0].replaceChildren();
    for (const cells of visible) {
      const row = table.tBodies[0].insertRow();
      row.className = cells[1];
      for (const text of cells) row.insertCell().textContent = text;
    }
    const [first, last, total] = [start + 1, start + visible.length, matches.length].map((n) => n.toLocaleString("en"));
    const scope = matches.length < rows.length ? " that match" : "";
    byId("gene-count").textContent = visible.length ? `Genes ${first} to ${last} of ${total}${scope}.` : "No gene matches.";
    byId("gene-previous").disabled = page === 0;
    byId("gene-next").disabled = start + perPage >= matches.length;
  }

  function filter() {
    const words = search.value.toLowerCase().split(/[\s,;]+/).filter(Boolean);
    matches = words.length ? sorted.filter(([gene]) => words.some((word) => gene.toLowerCase().includes(word))) : sorted;
    page = 0;
    draw();
  }

  // A cell sorts by the number that it starts with. Those without one come last in either direction.
  function comparator(column, sign) {
    if (column < firstFigure) return (a, b) => sign * collator.compare(a[column], b[column]);
    const value = (cells) => (cells[column] === "yes" ? 1 : parseFloat(cells[column].replace("−", "-")));
    return (a, b) => isNaN(value(a)) - isNaN(value(b)) || sign * (value(a) - value(b));
  }

  function sortBy(column) {
    const now = headings[column].getAttribute("aria-sort");
    const descending = now ? now === "ascending" : column >= firstFigure && !["q", "Adjusted q"].includes(headings[column].textContent);
    sorted = [...rows].sort(comparator(column, descending ? -1 : 1));
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[column].setAttribute("aria-sort", descending ? "descending" : "ascending");
    filter();
  }

  function reset() {
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    search.value = "";
    sorted = rows;
    filter();
  }

  function turn(pages) {
    page += pages;
    draw();
  }

  headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(column)));
  search.addEventListener("input", filter);
  byId("gene-reset").addEventListener("click", reset);
  byId("gene-previous").addEventListener("click", () => turn(-1));
  byId("gene-next").addEventListener("click", () => turn(1));
  filter();
}

function highlightPathways() {
  const network = byId("network");
  const choice = byId("pathway-choice");

  function highlight() {
    const { nodes = "", size } = choice.selectedOptions[0].dataset;
    const members = nodes.split(" ").filter(Boolean);
    network.classList.toggle("highlighting", choice.value !== "");
    network.querySelectorAll(".member").forEach((element) => element.classList.remove("member"));
    for (const node of members) {
      network.querySelectorAll(`#node-${node}, #label-${node}`).forEach((element) => element.classList.add("member"));
    }
    byId("pathway-status").textContent = choice.value
      ? `${members.length} of its ${size} genes are drawn.`
      : "";
  }

  choice.addEventListener("change", highlight);
  highlight();
}

// Older browsers cannot unfold by style alone.
function unfoldForPrinting() {
  const folded = [...document.querySelectorAll("details:not([open])")];
  folded.forEach((details) => (details.open = true));
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)), { once: true });
}

addEventListener("beforeprint", unfoldForPrinting);
// Without scripts the page still reads whole, and shows no control that would do nothing.
document.querySelectorAll(".controls").forEach((controls) => (controls.hidden = false));
if (byId("gene-table")) browseGenes();
if (byId("pathway-choice")) highlightPathways();
