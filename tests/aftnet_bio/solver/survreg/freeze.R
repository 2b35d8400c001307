# Writes the synthetic cohort and the survreg fits that test_unpenalised.py compares with.
# Run in this folder: Rscript freeze.R
library(survival)
set.seed(1)
n <- 60
cohort <- data.frame(age = round(rnorm(n, 60, 10)), marker = round(rnorm(n), 2), stage = sample(c("I", "II", "III"), n, TRUE))
onset <- exp(7 - 0.02 * cohort$age + 0.5 * cohort$marker - 0.8 * (cohort$stage == "III") + 0.7 * log(rexp(n)))
last_seen <- rexp(n, 1 / 400)
cohort$time <- ceiling(pmin(onset, last_seen))
cohort$event <- as.integer(onset <= last_seen)
write.table(cohort, "cohort.tsv", sep = "\t", quote = FALSE, row.names = FALSE)

cat(sprintf("# %s, survival %s\n", R.version.string, packageVersion("survival")), file = "fits.tsv")
record <- function(...) {
  fields <- list(...)
  values <- paste(sprintf("%.12g", fields[[4]]), collapse = " ")
  cat(paste(c(fields[1:3], values), collapse = "\t"), "\n", file = "fits.tsv", append = TRUE, sep = "")
}
full <- Surv(time, event) ~ age + marker + stage
control <- survreg.control(rel.tolerance = 1e-13)
for (dist in c("weibull", "lognormal", "loglogistic")) {
  fits <- list(
    null = survreg(Surv(time, event) ~ 1, cohort, dist = dist, control = control),
    full = survreg(full, cohort, dist = dist, control = control),
    fixed = survreg(full, cohort, dist = dist, scale = 0.9, control = control)
  )
  for (model in names(fits)) {
    fit <- fits[[model]]
    record(dist, model, "coef", coef(fit))
    record(dist, model, "sigma", fit$scale)
    record(dist, model, "log_likelihood", fit$loglik[2])
  }
  first <- cohort[1:3, ]
  record(dist, "full", "quantiles", t(predict(fits$full, first, type = "quantile", p = c(0.1, 0.5, 0.9))))
  curve <- function(location) 1 - psurvreg(c(30, 200, 900), location, fits$full$scale, dist)
  record(dist, "full", "survival", sapply(predict(fits$full, first, type = "lp"), curve))
}
