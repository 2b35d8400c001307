# Writes adjusted.tsv: genes of two real cohorts, adjusted by the rule that docs/method.md states.
# Run in this folder, with AFTNET_REFERENCE_DATA set: Rscript freeze_adjusted.R
library(survival)
library(splines)

flexible <- function(x) {
  if (!is.numeric(x) || length(unique(x)) <= 6) return(factor(x))
  scores <- qnorm((rank(x) - 0.5) / length(x))
  if (cor(x, scores) >= 0.95) return(ns(x, df = 4))
  capped <- pmin(pmax(x, quantile(x, 0.25) - 3 * IQR(x)), quantile(x, 0.75) + 3 * IQR(x))
  knots <- setdiff(quantile(capped, 1:3 / 4), range(capped))
  cbind(ns(capped, knots = knots), scores, if (any(capped != x)) x)
}

cases <- list(
  GBSG2_receptors = list(genes = c("PGR", "ESR1"), factors = c("treatment", "age", "meno", "size_mm", "grade", "nodes")),
  GSE39582_colon = list(genes = c("SPP1", "CXCL13"), factors = c("age", "sex", "stage", "location", "mmr"))
)
rows <- NULL
for (name in names(cases)) {
  folder <- file.path(Sys.getenv("AFTNET_REFERENCE_DATA"), "cohorts", name)
  clinical <- read.delim(file.path(folder, "clinical.tsv"), row.names = 1, na.strings = c("", "NA"))
  expression <- read.delim(file.path(folder, "expression.tsv.gz"), row.names = 1, check.names = FALSE)
  for (gene in cases[[name]]$genes) {
    clinical$score <- c(scale(unlist(expression[gene, rownames(clinical)])))
    known <- clinical[complete.cases(clinical[cases[[name]]$factors]), ]
    ratio <- function(terms) {
      fit <- summary(coxph(reformulate(c("score", terms), "Surv(time, event)"), known))
      signif(c(fit$conf.int["score", c(1, 3, 4)], fit$coefficients["score", 5]), 8)
    }
    figures <- c(ratio(sprintf("flexible(%s)", cases[[name]]$factors)), ratio(cases[[name]]$factors)[1])
    names(figures) <- c("hazard_ratio", "lower", "upper", "p_value", "with_straight_lines")
    factors <- paste(cases[[name]]$factors, collapse = ",")
    rows <- rbind(rows, data.frame(cohort = name, gene, factors, n = nrow(known), t(figures)))
  }
}
write.table(rows, "adjusted.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
