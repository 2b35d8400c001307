# Time one Cox elastic net, tuned by five folds, for workflow.py. Usage: Rscript _workflow_glmnet.R FOLDER
suppressMessages(library(glmnet))
folder <- commandArgs(trailingOnly = TRUE)[1]
x <- t(as.matrix(read.delim(file.path(folder, "expression.tsv"), row.names = 1)))
clinical <- read.delim(file.path(folder, "clinical.tsv"))
y <- cbind(time = clinical$time_days, status = clinical$event)
set.seed(0)
cat(system.time(cv.glmnet(x, y, family = "cox", alpha = 0.5, nfolds = 5))[["elapsed"]])
