# Time glmnet's Poisson path for speed.py. Usage: Rscript _speed_glmnet.R FOLDER N P L1_RATIO THRESHOLD
suppressMessages(library(glmnet))
args <- commandArgs(trailingOnly = TRUE)
n <- as.integer(args[2])
p <- as.integer(args[3])
load_doubles <- function(name) {
  path <- file.path(args[1], name)
  readBin(path, "double", file.size(path) / 8)
}
x <- matrix(load_doubles("x"), n, p)
event <- load_doubles("event")
offset <- load_doubles("offset")
lambda <- load_doubles("lambda")

seconds <- c()
while (length(seconds) < 3 || (length(seconds) < 30 && sum(seconds) < 1)) {
  start <- Sys.time()
  fit <- glmnet(x, event, family = "poisson", offset = offset, alpha = as.numeric(args[4]), lambda = lambda,
                standardize = FALSE, thresh = as.numeric(args[5]))
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
writeBin(c(min(seconds), as.vector(rbind(fit$a0, as.matrix(fit$beta)))), file.path(args[1], "result"))
