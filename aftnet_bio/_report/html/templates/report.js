"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const limited = (value, lower, upper) => Math.min(Math.max(value, lower), upper);
const some = (names) => names.slice(0, 8).join(", ") + (names.length > 8 ? ` and ${names.length - 8} more` : "");

function browseGenes() {
  const rows = JSON.parse(byId("gene-rows").textContent);
  const orders = JSON.parse(byId("gene-orders").textContent);
  const perPage = Number(byId("gene-browser").dataset.perPage);
  const table = byId("gene-table");
  const headings = [...table.tHead.rows[0].cells];
  const [search, jump] = [byId("gene-search"), byId("gene-page")];
  const collator = new Intl.Collator("en", { numeric: true });
  const firstFigure = 2;
  const ranked = [...rows.keys()];
  const names = rows.map(([gene]) => gene.toLowerCase());
  let sorted = ranked, matches = ranked, unmatched = [], page = 0;
  const nPages = () => Math.max(1, Math.ceil(matches.length / perPage));

  function draw() {
    const start = page * perPage;
    const visible = matches.slice(start, start + perPage);
    table.tBodies[0].replaceChildren();
    for (const at of visible) {
      const row = table.tBodies[0].insertRow();
      row.className = rows[at][1];
      for (const text of rows[at]) row.insertCell().textContent = text;
    }
    const [first, last, total] = [start + 1, start + visible.length, matches.length].map((n) => n.toLocaleString("en"));
    const scope = matches.length < rows.length ? " that match" : "";
    const absent = unmatched.length ? ` None matches ${some(unmatched)}.` : "";
    byId("gene-count").textContent = visible.length ? `Genes ${first} to ${last} of ${total}${scope}.${absent}` : "No gene matches.";
    byId("gene-pages").textContent = jump.max = nPages();
    byId("gene-previous").disabled = page === 0;
    byId("gene-next").disabled = page === nPages() - 1;
  }

  function open(number) {
    page = limited(Math.trunc(number), 0, nPages() - 1);
    draw();
  }

  function turnTo(number) {
    open(number);
    jump.value = page + 1;
  }

  // An exact match comes first. In an id such as ENSG00000141510|TP53, either half is one.
  function filter() {
    const typed = search.value.split(/[\s,;]+/).filter(Boolean);
    const words = typed.map((word) => word.toLowerCase());
    const isExact = (at) => [names[at], ...names[at].split("|")].some((name) => words.includes(name));
    const found = sorted.filter((at) => words.some((word) => names[at].includes(word)));
    matches = words.length ? [...found.filter(isExact), ...found.filter((at) => !isExact(at))] : sorted;
    unmatched = typed.filter((_, each) => !found.some((at) => names[at].includes(words[each])));
    turnTo(0);
  }

  // Numbers sort by their places among the unrounded values. A cell without one has place 0, and always comes last.
  function comparator(column, sign) {
    if (column < firstFigure) return (a, b) => sign * collator.compare(rows[a][column], rows[b][column]);
    const places = orders[column - firstFigure];
    return (a, b) => !places[a] - !places[b] || sign * (places[a] - places[b]);
  }

  function sortBy(column) {
    const now = headings[column].getAttribute("aria-sort");
    const descending = now ? now === "ascending" : column >= firstFigure && !["q", "Adjusted q"].includes(headings[column].textContent);
    sorted = [...ranked].sort(comparator(column, descending ? -1 : 1));
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[column].setAttribute("aria-sort", descending ? "descending" : "ascending");
    filter();
  }

  function reset() {
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    search.value = "";
    sorted = ranked;
    filter();
  }

  headings.forEach((heading, column) => heading.addEventListener("click", () => sortBy(column)));
  search.addEventListener("input", filter);
  jump.addEventListener("input", () => jump.value && open(jump.value - 1));
  jump.addEventListener("change", () => turnTo(page));
  byId("gene-reset").addEventListener("click", reset);
  byId("gene-previous").addEventListener("click", () => turnTo(page - 1));
  byId("gene-next").addEventListener("click", () => turnTo(page + 1));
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

function chooseListing() {
  const [language, cohort] = [byId("listing-language"), byId("listing-cohort")];

  function show() {
    for (const each of all(".listing")) each.hidden = each.dataset.language !== language.value || each.dataset.cohort !== cohort.value;
    byId("listings").querySelector("[role=status]").textContent = "";
  }

  byId("listings").addEventListener("change", show);
  show();
}

async function copy(button) {
  const [source, status] = [document.querySelector(button.dataset.copy), button.nextElementSibling];
  try {
    await navigator.clipboard.writeText(source.innerText);
    status.textContent = "Copied.";
  } catch {
    // A page that is served without HTTPS has no clipboard.
    getSelection().selectAllChildren(source);
    status.textContent = "This browser does not let the page copy. The text is selected: press Ctrl+C or ⌘C.";
  }
}

function enlarge(button) {
  const isLarge = button.closest("figure").classList.toggle("enlarged");
  button.textContent = isLarge ? "Fit to the screen" : "Enlarge";
}

// Phones hide their scroll bars, so whatever is wider than the screen says so.
function markWhatScrolls() {
  const frames = all(".wide, .panels");

  function mark() {
    const scrolls = frames.map((frame) => frame.scrollWidth > frame.clientWidth + 1);
    frames.forEach((frame, at) => frame.classList.toggle("scrolls", scrolls[at]));
  }

  const observer = new ResizeObserver(mark);
  for (const content of all(".wide > *, .panels > *")) observer.observe(content);
  addEventListener("resize", mark);
}

// Older browsers cannot unfold by style alone.
function unfoldForPrinting() {
  const folded = all("details:not([open])");
  folded.forEach((details) => (details.open = true));
  addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)), { once: true });
}

addEventListener("beforeprint", unfoldForPrinting);
// Without scripts the page still reads whole, and shows no control that would do nothing.
all(".controls").forEach((controls) => (controls.hidden = false));
all("[data-copy]").forEach((button) => button.addEventListener("click", () => copy(button)));
all("[data-enlarge]").forEach((button) => button.addEventListener("click", () => enlarge(button)));
markWhatScrolls();
if (byId("listings")) chooseListing();
if (byId("gene-table")) browseGenes();
if (byId("pathway-choice")) highlightPathways();
