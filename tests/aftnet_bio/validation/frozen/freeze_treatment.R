# Writes treatment.tsv: coxph's treatment effects and interactions in two trials. Run it in this folder, with
# AFTNET_REFERENCE_DATA set. Each row holds a hazard ratio, its 95% interval and its p-value.
library(survival)
library(splines)

trial <- function(folder, gene) {
  path <- file.path(Sys.getenv("AFTNET_REFERENCE_DATA"), "cohorts", folder)
  d <- read.delim(file.path(path, "clinical.tsv"))
  values <- read.delim(file.path(path, "expression.tsv.gz"), row.names = 1, check.names = FALSE)
  d$marker <- unlist(values[gene, d$sample])
  d <- d[d$time > 0, ]
  transform(d, z = as.numeric(scale(marker)), high = as.numeric(marker > median(marker)))
}

rows <- list()
add <- function(case, name, terms, d, term) {
  fit <- summary(coxph(as.formula(paste("Surv(time, event) ~", terms)), d, control = coxph.control(eps = 1e-11)))
  figures <- c(fit$conf.int[term, c(1, 3, 4)], fit$coefficients[term, 5])
  rows[[length(rows) + 1]] <<- data.frame(case, name, values = paste(signif(figures, 10), collapse = " "))
}

freeze <- function(case, d, factors = "") {
  d <- transform(d, by_score = treatment * z, by_group = treatment * high)
  groups <- list(all = d, low = d[d$high == 0, ], high = d[d$high == 1, ])
  for (group in names(groups)) {
    add(case, group, "treatment", groups[[group]], "treatment")
    if (factors != "") add(case, paste("adjusted", group), paste("treatment", factors), groups[[group]], "treatment")
  }
  add(case, "score", "treatment * z", d, "treatment:z")
  add(case, "risk group", "treatment * high", d, "treatment:high")
  add(case, "adjusted score", paste("by_score + strata(treatment) + ns(z, 4)", factors), d, "by_score")
  add(case, "adjusted risk group", paste("by_group + strata(treatment) + high", factors), d, "by_group")
  d$by_score <- d$treatment * (d$z - median(d$z))
  add(case, "at the median", paste("treatment + by_score + ns(z, 4)", factors), d, "treatment")
}

big <- trial("BIG1-98_Ki67", "MKI67")
freeze("BIG1-98", big)
freeze("BIG1-98, recurrence", transform(big, event = cause == 1))
gbsg <- trial("GBSG2_receptors", "PGR")
freeze("GBSG2", gbsg, "+ ns(age, 4) + meno + factor(grade)")
write.table(do.call(rbind, rows), "treatment.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
