# Writes the results of cmprsk and survival that test_causes.py compares with, and its synthetic cohort.
# Run in this folder, with AFTNET_REFERENCE_DATA set: Rscript causes.R
suppressMessages(library(cmprsk))
set.seed(2)
n <- 240
made <- data.frame(score = round(rnorm(n), 2), age = round(rnorm(n, 60, 10)), site = sample(c("a", "b", "c"), n, TRUE))
onsets <- cbind(rexp(n, 1 / 50), 30 * rexp(n) / exp(0.6 * made$score), 60 * rexp(n) / exp(0.05 * (made$age - 60)))
made$time <- round(apply(onsets, 1, min), 4)
made$cause <- apply(onsets, 1, which.min) - 1
write.table(made, "causes_cohort.tsv", sep = "\t", quote = FALSE, row.names = FALSE)

real <- function(name) read.delim(file.path(Sys.getenv("AFTNET_REFERENCE_DATA"), "cohorts", name, "clinical.tsv"))
# Each has two groups, a number, strata, and a step to which its times are rounded up to make ties.
cohorts <- list(
  synthetic = with(made, data.frame(time, cause, group = score > 0, number = age, strata = site, step = 6)),
  follic_classic = with(real("follic_classic"), data.frame(time, cause, group = stage == 2, number = age, strata = chemo, step = 1)),
  GSE5479_bladder = with(real("GSE5479_bladder"), data.frame(time, cause, group = grade == "high", number = age, strata = sex, step = 12)),
  "BIG1-98_Ki67" = with(real("BIG1-98_Ki67"), data.frame(time, cause, group = treatment == 1, number = seq_along(time) %% 7, strata = seq_along(time) %% 2, step = 1))
)

versions <- sprintf("cmprsk %s, survival %s", packageVersion("cmprsk"), packageVersion("survival"))
cat(sprintf("# %s, %s\n", R.version.string, versions), file = "causes_values.tsv")
record <- function(case, name, values) {
  cat(case, "\t", name, "\t", paste(sprintf("%.10g", values), collapse = " "), "\n", file = "causes_values.tsv", append = TRUE, sep = "")
}
for (name in names(cohorts)) for (variant in c("plain", "tied", "uncensored", "tied uncensored")) {
  data <- cohorts[[name]]
  if (grepl("tied", variant)) data$time <- ceiling(data$time / data$step) * data$step
  if (grepl("uncensored", variant)) data <- data[data$cause > 0, ]
  case <- paste(name, variant)
  times <- quantile(data$time, c(0.1, 0.3, 0.5, 0.7, 0.9), type = 1)
  curve <- timepoints(cuminc(data$time, data$cause), times)
  record(case, "times", unique(times))
  record(case, "incidence", curve$est[1, ])
  record(case, "cmprsk_error", sqrt(curve$var[1, ]))
  record(case, "survfit_error", summary(survfit(Surv(time, factor(cause, 0:2)) ~ 1, data, timefix = FALSE), times = unique(times))$std.err[, 2])
  record(case, "gray", with(data, c(cuminc(time, cause, group)$Tests[1, 1], cuminc(time, cause, group, strata)$Tests[1, 1])))
  fit <- with(data, crr(time, cause, cbind(group, number), gtol = 1e-12, maxiter = 50))
  record(case, "coef", fit$coef)
  record(case, "covariance", fit$var)
  record(case, "group_alone", with(data, crr(time, cause, cbind(group + 0), gtol = 1e-12, maxiter = 50))$coef)
  record(case, "by_group", with(data, timepoints(cuminc(time, cause, group), unique(times)[3]))$est[1:2])
}
