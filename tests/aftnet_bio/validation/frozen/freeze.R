# Writes the synthetic data, and the results of survival and metafor that the tests beside this folder compare with.
# Run in this folder: Rscript freeze.R
library(survival)
suppressMessages(library(metafor))
set.seed(1)
n <- 180
cohort <- data.frame(
  score = round(rnorm(n), 2), age = round(rnorm(n, 60, 10)),
  stage = sample(c("I", "II", "III"), n, TRUE), site = sample(c("a", "b", "c"), n, TRUE)
)
log_hazard <- with(cohort, 0.6 * score + 0.03 * (age - 60) + 0.8 * (stage == "III") + 0.5 * (site == "b"))
onset <- 30 * (rexp(n) / exp(log_hazard))^ifelse(cohort$stage == "II", 0.6, 1)
last_seen <- rexp(n, 1 / 50)
cohort$time <- ceiling(pmin(onset, last_seen))
cohort$event <- as.integer(onset <= last_seen)
write.table(cohort, "cohort.tsv", sep = "\t", quote = FALSE, row.names = FALSE)

versions <- sprintf("survival %s, metafor %s", packageVersion("survival"), packageVersion("metafor"))
cat(sprintf("# %s, %s\n", R.version.string, versions), file = "values.tsv")
record <- function(case, name, values) {
  cat(case, "\t", name, "\t", paste(sprintf("%.12g", values), collapse = " "), "\n", file = "values.tsv", append = TRUE, sep = "")
}
cox <- function(terms, data = cohort) {
  coxph(reformulate(terms, "Surv(time, event)"), data, control = coxph.control(eps = 1e-12, toler.chol = 1e-13), model = TRUE)
}

for (case in c("plain", "stratified")) {
  baseline <- if (case == "stratified") "strata(site)"
  fit <- cox(c("score", "age", "stage", baseline))
  record(case, "coef", coef(fit))
  record(case, "covariance", vcov(fit))
  record(case, "log_likelihood", fit$loglik)
  record(case, "zph", cox.zph(fit)$table[, "p"])
  record(case, "alone", sapply(c("score", "age"), function(term) coef(summary(cox(c(term, baseline))))[, c(1, 3)]))
  record(case, "high_risk", summary(cox(c("I(score > 0)", baseline)))$conf.int[, c(1, 3, 4)])
  record(case, "logrank", survdiff(reformulate(c("I(score > 0)", baseline), "Surv(time, event)"), cohort)$pvalue)
}

# The clinical tables: the score standardised within each site, and every ninth age missing.
gaps <- transform(cohort, score = ave(score, site, FUN = scale), age = replace(age, seq(1, n, 9), NA))
wald <- function(fit) t(cbind(summary(fit)$conf.int[, c(1, 3, 4), drop = FALSE], coef(summary(fit))[, 5]))
record("clinical", "alone", unlist(lapply(c("score", "age", "stage"), function(term) wald(cox(c(term, "strata(site)"), gaps)))))
# Age's own row takes it as a straight line. The others are adjusted for its spline.
adjusted <- cox(c("score", "splines::ns(age, df = 4)", "stage", "strata(site)"), gaps)
straight <- cox(c("score", "age", "stage", "strata(site)"), gaps)
record("clinical", "adjusted", cbind(wald(adjusted)[, 1], wald(straight)[, 2], wald(adjusted)[, 6:7]))
record("clinical", "whole_age", anova(cox(c("score", "stage", "strata(site)"), na.omit(gaps)), adjusted)[2, 4])
record("clinical", "zph", cox.zph(adjusted)$table[1:3, "p"])
for (name in c("age", "stage")) {
  gaps$level <- factor(if (name == "age") gaps$age > median(gaps$age, na.rm = TRUE) else gaps$stage)
  known <- gaps[!is.na(gaps$level), ]
  separate <- cox(c("score:level", "strata(site, level)"), known)
  common <- cox(c("score", "strata(site, level)"), known)
  record(name, "subgroups", wald(separate))
  record(name, "interaction", anova(common, separate)[2, 4])
}

effects <- list(
  scattered = list(c(0.62, 0.11, 0.45, -0.2, 0.9, 0.33), c(0.12, 0.2, 0.15, 0.25, 0.3, 0.1)),
  alike = list(c(0.3, 0.35, 0.28, 0.4), c(0.2, 0.15, 0.3, 0.25)),
  uneven = list(c(-0.1, 0.05, -1.4), c(0.05, 0.07, 0.4)),
  pair = list(c(0.8, 0.1), c(0.2, 0.15))
)
for (case in names(effects)) {
  y <- effects[[case]][[1]]
  se <- effects[[case]][[2]]
  record(case, "estimates", y)
  record(case, "standard_errors", se)
  for (test in c("z", "adhoc")) {
    fit <- rma(y, sei = se, method = "DL", test = test)
    record(case, test, with(fit, c(beta, se, ci.lb, ci.ub, pval, tau2, I2 / 100, QEp, k)))
    if (length(y) > 2) record(case, paste0(test, "_prediction"), with(predict(fit, pi.type = "riley"), c(pi.lb, pi.ub)))
  }
}
