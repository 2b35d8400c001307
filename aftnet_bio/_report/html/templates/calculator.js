// The arithmetic of `aftnet predict` for one patient, on the scale of a training cohort.

function normalSurvival(x) {
  if (Math.abs(x) > 8) return x < 0 ? 1 : 0;
  let sum = 0;
  for (let term = x, n = 3; sum + term !== sum; term *= (x * x) / n, n += 2) sum += term;
  return Math.max(0, 0.5 - (sum * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI));
}

const SURVIVAL = {
  weibull: (error) => Math.exp(-Math.exp(error)),
  lognormal: normalSurvival,
  loglogistic: (error) => 1 / (1 + Math.exp(error)),
};
const total = (numbers) => numbers.reduce((sum, each) => sum + each, 0);
const rounded = (value) => Number(value.toPrecision(4));

// The chance of no event by `time`. Of those whose event is due, a competing cause takes some first.
function eventFree(model, platform, risk, time) {
  const curve = (law, { intercept, slope, sigma }) => (logTime) => SURVIVAL[law]((logTime - intercept + slope * risk) / sigma);
  const [own, end] = [curve(model.distribution, platform), Math.log(time)];
  if (!platform.competing) return own(end);
  const [other, nSteps] = [curve("weibull", platform.competing), 4000];
  const at = (step) => end - 40 * (step / nSteps) ** 2;
  const shares = Array.from({ length: nSteps }, (_, step) => (own(at(step + 1)) - own(at(step))) * other(at(step + 0.5)));
  return own(at(nSteps)) - total(shares);
}

// As `deviations` in _model/resemblance.py.
function deviation(gene, value) {
  const shift = value - gene.center;
  return shift / Math.max(gene.scale, (shift > 0 ? gene.usualUpper - gene.center : gene.center - gene.usualLower) / 2);
}

// Whether the Mahalanobis distance passes the platform's limit. A lone odd value says nothing of a platform.
function isStranger(model, { profile, genes }, values) {
  let known = profile.genes
    .map((at, row) => ({ row, value: values[genes[at].index], z: deviation(genes[at], values[genes[at].index]) }))
    .filter(({ value }) => value !== null);
  const ordinary = known.filter(({ z }) => Math.abs(z) <= model.odd);
  if (ordinary.length && ordinary.length === known.length - 1) known = ordinary;
  const rows = known.map(({ row, z }) => [...known.map((other) => profile.covariance[row][other.row]), limited(z, -model.cap, model.cap)]);
  const squares = rows.map((pivot, at) => {
    for (const row of rows.slice(at + 1)) {
      const factor = row[at] / pivot[at];
      pivot.forEach((cell, column) => (row[column] -= factor * cell));
    }
    return pivot.at(-1) ** 2 / pivot[at];
  });
  return total(squares) > profile.limit * (known.length + 3 * Math.sqrt(known.length));
}

// As `are_faint` in _model/resemblance.py.
function isFaint(model, { profile, genes }, values) {
  const given = profile.genes.map((at) => genes[at]).filter((gene) => values[gene.index] !== null);
  const known = given.map((gene) => deviation(gene, values[gene.index])).filter((z) => Math.abs(z) > 1e-6);
  return Math.sqrt(total(known.map((z) => z * z)) / known.length) < model.faint * (1 - model.tooFewToBeFaint / known.length);
}

function percentile(risks, risk) {
  const above = risks.findIndex((each) => each > risk);
  const place = above > 0 ? above - (risks[above] - risk) / (risks[above] - risks[above - 1]) : above && risks.length - 1;
  return (100 * place) / (risks.length - 1);
}

// As `check_covariates` in _model/covariates.py.
function covariateTerms(model, covariates, notes) {
  const rules = model.covariateRules;
  return model.covariates.map(({ name, levels, weights, center, scale, codes }, at) => {
    const value = covariates[at], z = (value - center) / scale;
    if (value === null || (!levels && rules.codes.includes(value) && Math.abs(z) > rules.outlier)) {
      notes.push(`${name} is not known, so it counts as ${levels ? `${levels[0]}, the commonest in training` : "average"}.`);
      return 0;
    }
    if (levels) return value ? weights[value - 1] : 0;
    if (!codes?.includes(value)) {
      const far = `${name} is ${value}, far from its mean in training (${rounded(center)}). Check its unit.`;
      if (Math.abs(z) > rules.refused) throw new RangeError(far);
      if (codes) notes.push(`${name} is ${value}, but was ${codes.join(" or ")} in training. Check its coding.`);
      else if (Math.abs(z) > rules.far) notes.push(far);
    }
    return weights[0] * z;
  });
}

// `values` and `covariates` hold null where nothing was entered. Throws a RangeError where `predict` would refuse.
function predictPatient(model, platform, values, covariates) {
  const [valueOf, nameOf] = [(gene) => values[gene.index], (gene) => model.genes[gene.index]];
  const given = platform.genes.filter((gene) => valueOf(gene) !== null);
  const absent = some(platform.genes.filter((gene) => !given.includes(gene)).map(nameOf));
  const weightOf = (genes) => total(genes.map((gene) => Math.abs(gene.weight)));
  if (1 - weightOf(given) / weightOf(platform.genes) > model.maxMissing) {
    const share = Math.round(100 * (1 - model.maxMissing));
    const progress = given.length ? ` Still without a value: ${absent}.` : "";
    throw new RangeError(`Enter genes with at least ${share}% of the panel's weight (${given.length} of ${platform.genes.length} so far).${progress}`);
  }
  const isOdd = (gene) => Math.abs(deviation(gene, valueOf(gene))) > model.odd;
  if (isStranger(model, platform, values)) {
    const farthest = [...given].sort((a, b) => Math.abs(deviation(b, valueOf(b))) - Math.abs(deviation(a, valueOf(a))));
    throw new RangeError(
      `These values get no risk group. Check those that lie farthest out (${some(farthest.slice(0, 3).map(nameOf))}), or adapt the panel to your ` +
        `assay with aftnet adapt. Judged by all genes together, they are not like those of ${platform.name}, but on another scale.`,
    );
  }
  const term = (gene, value) => (gene.weight * (limited(value, gene.lower, gene.upper) - gene.center)) / gene.scale;
  const notes = absent ? [`Genes without a value count as average: ${absent}.`] : [];
  if (isFaint(model, platform, values)) {
    notes.push(
      `These values lie far closer to the averages than those of real patients in ${platform.name}, as on a narrower scale. ` +
        "Do not rely on the group: adapt the panel to your assay with aftnet adapt.",
    );
  }
  const geneScore = total(given.map((gene) => term(gene, valueOf(gene))));
  const risk = geneScore + total(covariateTerms(model, covariates, notes));
  const groupOf = (each) => (each > model.cutoff ? "high" : "low");
  const capped = given.filter((gene) => valueOf(gene) < gene.lower || valueOf(gene) > gene.upper);
  const cappings = capped.map((gene) => {
    const range = `${nameOf(gene)} is ${valueOf(gene)}, ${isOdd(gene) ? "far " : ""}outside its range in training (${rounded(gene.lower)} to ${rounded(gene.upper)})`;
    const others = [gene.lower, gene.upper].map((bound) => groupOf(risk - term(gene, valueOf(gene)) + term(gene, bound)));
    const check = isOdd(gene) ? " Check it for a slip, such as a misplaced decimal point." : "";
    return `${range}, and was capped.${others[0] === others[1] ? "" : " This value can decide the group."}${check}`;
  });
  const logTime = platform.intercept - platform.slope * risk;
  return {
    risk,
    geneScore,
    notes: [...cappings, ...notes],
    odd: capped.filter(isOdd).map((gene) => gene.index),
    group: groupOf(risk),
    isBorderline: Math.abs(risk - model.cutoff) < (model.margin ?? 0),
    percentile: model.percentiles && percentile(model.percentiles, risk),
    median: platform.competing ? null : Math.exp(logTime + platform.sigma * model.medianError),
    survival: platform.times.map(({ time }) => eventFree(model, platform, risk, time)),
  };
}

// The text of each gene's value, by the gene's index, from lines of "gene value" or a row of genes above a row of values.
function readPaste(text, genes) {
  const plain = (each) => each.replace(/["“”]/g, "").trim();
  const names = genes.map((gene, index) => ({ index, name: plain(gene) })).sort((a, b) => b.name.length - a.name.length);
  const geneOf = (line, fold) => names.find(({ name }) => fold(line).startsWith(fold(name)) && /^($|[\s,;:=])/.test(line.slice(name.length)));
  const find = (line) => geneOf(line, String) ?? geneOf(line, (each) => each.toLowerCase());
  let lines = text.split(/\r\n?|\n/).filter(plain);
  const rows = lines.map((line) => line.split(["\t", ";", ","].find((mark) => lines[0].includes(mark)) ?? " ").map(plain));
  if (rows.length === 2 && rows[0].length === rows[1].length && rows[0].filter(find).length > 1) {
    lines = rows[0].map((name, at) => name && `${name} ${rows[1][at]}`).filter(Boolean);
  }
  const [values, twice, unknown] = [new Map(), new Set(), []];
  for (const line of lines.map(plain)) {
    const gene = find(line);
    const value = gene && line.slice(gene.name.length).replace(/^\s*[,;:=]?\s*|[\s,;]+$/g, "");
    if (!gene) unknown.push(line.split(/[\s,;:=]/)[0].slice(0, 30));
    else if (values.has(gene.index) && values.get(gene.index) !== value && value) twice.add(genes[gene.index]);
    else if (value) values.set(gene.index, value);
  }
  return { values, twice: [...twice], unknown };
}

function runCalculator() {
  const model = JSON.parse(byId("calculator-model").textContent);
  const [form, output, paste] = ["form", "result", "paste"].map((name) => byId(`calculator-${name}`));
  const geneFields = [...form.querySelectorAll("[data-gene]")];
  const covariateFields = [...form.querySelectorAll("[data-covariate]")];
  let typed = new Map(), pasted = readPaste("", model.genes);

  const asNote = (text) => ["note", text];

  function numberIn(field, name) {
    const text = field.value.trim().replace("−", "-");
    if (field.disabled || /^(na|nan)?$/i.test(text)) return null;
    if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,2})?$/i.test(text)) return Number(text);
    field.ariaInvalid = "true";
    throw new RangeError(`${name}: “${text.slice(0, 40)}” is not a number. Give one value, with a point for decimals.`);
  }

  function describe(platform, { risk, geneScore, group, isBorderline, percentile, median, survival, notes }) {
    const chances = platform.times.map(({ name }, at) => `${(100 * (platform.competing ? 1 - survival[at] : survival[at])).toFixed(1)}% at ${name}`);
    const beyond = median > platform.followUp ? ", which is beyond the cohort's follow-up" : "";
    const rank = percentile === null ? "" : ` Percentile ${percentile.toFixed(0)} among the training patients.`;
    const outlook = platform.competing
      ? `Cumulative incidence, allowing for competing events: ${chances.join(", ")}.`
      : `Event-free: ${chances.join(", ")}. Median time ${rounded(median)} ${platform.unit}${beyond}.`;
    return [
      ["answer", `Risk ${risk.toFixed(4)}: ${group} risk group${isBorderline ? ", but too close to the cut-off to call" : ""}.`],
      ["", `The cut-off is ${model.cutoff.toFixed(4)}.${rank}${model.covariates.length ? ` Gene score ${geneScore.toFixed(4)}.` : ""}`],
      ...notes.map(asNote),
      ["", outlook],
      ...[output.dataset.doubt].filter(Boolean).map(asNote),
    ];
  }

  // Wherever the fields are not what the paste box says, the user is told.
  function pasteNotes() {
    const own = model.genes.filter((_, at) => geneFields[at].value.trim() && geneFields[at].value !== pasted.values.get(at));
    return [
      pasted.unknown.length && `Pasted, but not in the panel, and so left out: ${some(pasted.unknown)}.`,
      pasted.values.size && own.length && `Typed by hand, and not from the paste: ${some(own)}. Clear them if they are another patient's.`,
    ].filter(Boolean);
  }

  function show(lines) {
    output.replaceChildren(...lines.map(([kind, text]) => Object.assign(document.createElement("span"), { className: kind, textContent: text })));
  }

  function update() {
    const platform = model.platforms[byId("calculator-platform")?.value ?? 0];
    const transform = ["none", "unknown"].includes(platform.transform) ? "" : ` (${platform.transform})`;
    byId("calculator-scale").textContent =
      `Values must be measured and normalised as in ${platform.name}${transform}, whose baseline survival is used. Its averages are in grey.`;
    for (const field of [...geneFields, ...covariateFields]) field.ariaInvalid = null;
    geneFields.forEach((field, index) => {
      const gene = platform.genes.find((each) => each.index === index);
      field.disabled = !gene;
      field.placeholder = gene ? gene.center.toFixed(2) : "not used";
    });
    try {
      if (pasted.twice.length) throw new RangeError(`Pasted twice, with different values: ${some(pasted.twice)}. Keep one line for each gene.`);
      const values = geneFields.map((field, at) => numberIn(field, model.genes[at]));
      const found = predictPatient(model, platform, values, covariateFields.map((field, at) => numberIn(field, model.covariates[at].name)));
      for (const index of found.odd) geneFields[index].ariaInvalid = "true";
      show([...describe(platform, found), ...pasteNotes().map(asNote)]);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      show([...pasteNotes().map(asNote), ["", error.message]]);
    }
  }

  // Only the genes whose lines changed are touched. One that leaves the paste gets back what was typed for it.
  paste.addEventListener("input", () => {
    const before = pasted.values;
    pasted = readPaste(paste.value, model.genes);
    geneFields.forEach((field, at) => {
      if (pasted.values.get(at) !== before.get(at)) field.value = pasted.values.get(at) ?? typed.get(at) ?? "";
    });
  });
  geneFields.forEach((field, at) => field.addEventListener("input", () => typed.set(at, field.value)));
  byId("calculator-clear").addEventListener("click", () => {
    for (const field of [paste, ...geneFields, ...covariateFields]) field.value = "";
    [typed, pasted] = [new Map(), readPaste("", model.genes)];
    update();
  });
  form.addEventListener("input", update);
  // After Back, a browser may refill the fields without an event.
  addEventListener("pageshow", () => setTimeout(update));
  update();
}

if (byId("calculator-form")) runCalculator();
