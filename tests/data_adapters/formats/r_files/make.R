# Writes the made-up cohort of tests/data_adapters/samples.py as R saves it. Run in this folder; needs Bioconductor.
suppressMessages({library(Biobase); library(SummarizedExperiment); library(Matrix); library(survival)})
x <- as.matrix(read.delim("expression.tsv", row.names = 1, check.names = FALSE))
clin <- read.delim("clinical.tsv", row.names = 1)
clin$os_status <- clin$os_status == 1
clin$stage <- factor(rep(c("II", "I", NA), 4), c("II", "I"))
clin$site <- rep(c(iconv("Zürich", "UTF-8", "latin1"), "Łódź"), 6)
clin$rank <- 12:1
clin$code <- as.character(101:112)
clin$surgery <- as.Date("2008-01-17") + 0:11
clin$seen <- as.POSIXct(format(clin$surgery + clin$os_days), tz = "Asia/Tokyo")
clin$span <- as.difftime(clin$os_days, units = "days")
clin$surv <- Surv(clin$os_days, clin$os_status)
clin$notes <- I(as.list(1:12))
plain <- clin[, 1:4]

saveRDS(x, "matrix.rds")
saveRDS(x, "matrix_xz.rds", compress = "xz")
saveRDS(x, "matrix_version_2.rds", version = 2, compress = "bzip2")
saveRDS(x, "matrix_text.rds", ascii = TRUE)
saveRDS(t(x), "matrix_transposed.rds", compress = FALSE)
saveRDS(as(x, "CsparseMatrix"), "matrix_sparse.rds")
saveRDS(data.frame(gene = factor(rownames(x)), x, row.names = NULL), "matrix_frame.rds")
saveRDS(clin, "clinical.rds")
saveRDS(cbind(plain, t(x)), "both_frame.rds")
saveRDS(list(expr = x, clin = plain, seed = 1), "both_list.rds")
helper <- compiler::cmpfun(function() file.create("was_run"))
call <- quote(file.create("was_run"))
save(x, plain, helper, call, file = "both_survival_data.RData")
saveRDS(SummarizedExperiment(list(log = x, other = x + 1), colData = plain), "both_experiment.rds")
ranges <- GRanges("chr1", IRanges(1:8, width = 1, names = paste0("range", 1:8)), gene_name = rownames(x))
saveRDS(SummarizedExperiment(list(unname(x)), rowRanges = ranges, colData = plain), "both_ranged.rds")
probes <- `rownames<-`(x, paste0(200001:200008, "_at"))
genes <- AnnotatedDataFrame(data.frame(`Gene Symbol` = rownames(x), row.names = rownames(probes), check.names = FALSE))
saveRDS(list(GSE1 = ExpressionSet(probes, AnnotatedDataFrame(plain), genes)), "both_expression_set.rds")
saveRDS(ExpressionSet(x), "matrix_expression_set.rds")

saveRDS(unname(x), "unnamed.rds")
saveRDS(structure(list(coefficients = 1), class = "lm"), "model.rds")
delayedAssign("promise", file.create("was_run"))
save(x, promise, file = "promise.RData", eval.promises = FALSE)
y <- x + 1
save(x, y, file = "two_matrices.RData")
saveRDS(structure(list(a = 1:1e9), class = "data.frame", row.names = c(NA, -1e9L)), "folded.rds")
