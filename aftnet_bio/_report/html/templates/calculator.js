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

// `values` and `covariates` hold null where nothing was entered. Throws a RangeError where `predict` would refuse.
function predictPatient(model, platform, values, covariates) {
  const given = platform.genes.filter((gene) => values[gene.index] !== null);
  const weightOf = (genes) => total(genes.map((gene) => Math.abs(gene.weight)));
  if (1 - weightOf(given) / weightOf(platform.genes) > model.maxMissing) {
    const share = Math.round(100 * (1 - model.maxMissing));
    throw new RangeError(`Enter genes with at least ${share}% of the panel's weight (${given.length} of ${platform.genes.length} so far).`);
  }
  const nOutside = given.filter((gene) => values[gene.index] < gene.usualLower || values[gene.index] > gene.usualUpper).length;
  if (nOutside > model.maxOutside * given.length && nOutside >= Math.min(given.length, model.minOutside)) {
    throw new RangeError(`${nOutside} of ${given.length} values lie outside their usual range in ${platform.name}, so they are on another scale.`);
  }
  const capped = (gene) => Math.min(Math.max(values[gene.index], gene.lower), gene.upper);
  const geneScore = total(given.map((gene) => (gene.weight * (capped(gene) - gene.center)) / gene.scale));
  const notes = given.length < platform.genes.length ? ["Genes without a value count as average."] : [];
  const terms = model.covariates.map(({ name, levels, weights, center, scale, codes }, at) => {
    const value = covariates[at];
    if (levels) return value ? weights[value - 1] : 0;
    if (value === null) notes.push(`${name} counts as average.`);
    const z = value === null ? 0 : (value - center) / scale;
    if (codes ? value !== null && !codes.includes(value) : Math.abs(z) > model.farCovariate) {
      throw new RangeError(codes ? `${name} was ${codes.join(" or ")} in training.` : `${name} lies far from its values in training. Check its unit.`);
    }
    return weights[0] * z;
  });
  const risk = geneScore + total(terms);
  const logTime = platform.intercept - platform.slope * risk;
  return {
    risk,
    geneScore,
    notes,
    group: risk > model.cutoff ? "high" : "low",
    median: platform.competing ? null : Math.exp(logTime + platform.sigma * model.medianError),
    survival: platform.times.map(({ time }) => eventFree(model, platform, risk, time)),
  };
}

function runCalculator() {
  const model = JSON.parse(byId("calculator-model").textContent);
  const [form, output, paste] = ["form", "result", "paste"].map((name) => byId(`calculator-${name}`));
  const geneFields = [...form.querySelectorAll("[data-gene]")];
  const covariateFields = [...form.querySelectorAll("[data-covariate]")];

  function numberIn(field) {
    const text = field.value.trim().replace("−", "-");
    if (field.disabled || /^(na|nan)?$/i.test(text)) return null;
    if (!Number.isFinite(Number(text))) throw new RangeError(`“${text}” is not a number. Use a point for decimals.`);
    return Number(text);
  }

  function describe(platform, { risk, geneScore, group, median, survival, notes }) {
    const chances = platform.times.map(({ name }, at) => `${(100 * (platform.competing ? 1 - survival[at] : survival[at])).toFixed(1)}% at ${name}`);
    const beyond = median > platform.followUp ? ", which is beyond the cohort's follow-up" : "";
    return [
      `Risk ${risk.toFixed(4)}: ${group} risk group. Gene score ${geneScore.toFixed(4)}.`,
      platform.competing
        ? `Cumulative incidence, allowing for competing events: ${chances.join(", ")}.`
        : `Event-free: ${chances.join(", ")}. Median time ${Number(median.toPrecision(4))} ${platform.unit}${beyond}.`,
      ...notes,
    ].join("\n");
  }

  function update() {
    const platform = model.platforms[byId("calculator-platform")?.value ?? 0];
    const transform = ["none", "unknown"].includes(platform.transform) ? "" : ` (${platform.transform})`;
    byId("calculator-scale").textContent =
      `Values must be measured and normalised as in ${platform.name}${transform}, whose baseline survival is used. Its averages are in grey.`;
    geneFields.forEach((field, index) => {
      const gene = platform.genes.find((each) => each.index === index);
      field.disabled = !gene;
      field.placeholder = gene ? gene.center.toFixed(2) : "not used";
    });
    try {
      output.textContent = describe(platform, predictPatient(model, platform, geneFields.map(numberIn), covariateFields.map(numberIn)));
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      output.textContent = error.message;
    }
  }

  // A paste replaces every value, so that none is left over from the last patient.
  paste.addEventListener("input", () => {
    const lines = paste.value.split("\n").map((line) => line.trim());
    geneFields.forEach((field, index) => {
      const gene = model.genes[index];
      const line = lines.find((each) => each.startsWith(gene) && /^[\s,;:=]+\S+$/.test(each.slice(gene.length)));
      field.value = line ? line.slice(gene.length).replace(/^[\s,;:=]+/, "") : "";
    });
  });
  form.addEventListener("input", update);
  update();
}

if (byId("calculator-form")) runCalculator();
