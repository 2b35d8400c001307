# Writes values.tsv: Rscript freeze.R "$AFTNET_REFERENCE_DATA"
library(survival)
library(splines)
library(metafor)

read_cohort <- function(name, gene) {
  folder <- file.path(commandArgs(TRUE)[1], "cohorts", name)
  clinical <- read.delim(file.path(folder, "clinical.tsv"), check.names = FALSE)
  expression <- read.delim(file.path(folder, "expression.tsv.gz"), check.names = FALSE)
  values <- unlist(expression[expression[[1]] == gene, -1])[clinical$sample]
  cbind(clinical, z = as.vector(scale(values)))
}
ratio <- function(fit) unname(summary(fit)$conf.int["z", c(1, 3, 4)])
pooled <- function(fits) {
  summary <- rma(sapply(fits, function(f) coef(f)[["z"]]), sapply(fits, function(f) vcov(f)["z", "z"]), method = "DL")
  exp(c(summary$b, summary$ci.lb, summary$ci.ub))
}
rows <- character()
note <- function(case, name, values) rows <<- c(rows, paste(case, name, paste(signif(values, 10), collapse = " "), sep = "\t"))

# Codes are categories. Age gets a spline with as many degrees of freedom as ten events for each column allow.
cases <- list(
  GSE3143_breast = list("MKI67", ~ . + factor(fac_erlev)),
  GSE4335_breast = list("MKI67", ~ . + num_age + factor(fac_grade)),
  GBSG2_receptors = list("PGR", ~ . + ns(age, 4) + factor(grade))
)
plain <- adjusted <- list()
for (name in names(cases)) {
  cohort <- read_cohort(name, cases[[name]][[1]])
  plain[[name]] <- coxph(Surv(time, event) ~ z, cohort)
  adjusted[[name]] <- coxph(update(Surv(time, event) ~ z, cases[[name]][[2]]), cohort)
  note(name, "hazard_ratio_per_sd", ratio(plain[[name]]))
  note(name, "adjusted_hazard_ratio_per_sd", ratio(adjusted[[name]]))
  note(name, "c_index", concordance(Surv(time, event) ~ z, cohort, reverse = TRUE)$concordance)
}
note("all test cohorts", "hazard_ratio_per_sd", pooled(plain[1:2]))
note("all test cohorts", "adjusted_hazard_ratio_per_sd", pooled(adjusted[1:2]))
writeLines(c("case\tname\tvalues", rows), "values.tsv")
