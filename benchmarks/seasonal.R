# Weekly scores of farringtonFlexible and glrnb over the last 49 weeks of each row of a CSV file.
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
counts <- as.matrix(read.csv(arguments[1], header = FALSE))
tested <- (ncol(counts) - 48):ncol(counts)
attempt <- function(scores) tryCatch(suppressWarnings(scores), error = function(e) rep(NA, 49))

scores <- apply(counts, 1, function(row) {
  series <- sts(observed = unname(row), frequency = 52)
  # The settings that Noufaily et al. recommend.
  farrington <- attempt(-log(farringtonFlexible(series, list(
    range = tested, b = 5, w = 3, noPeriods = 10, weightsThreshold = 2.58, pThresholdTrend = 1,
    pastWeeksNotIncluded = 26, thresholdMethod = "nbPlugin", alpha = 0.01, limit54 = c(0, 4)
  ))@control$pvalue[, 1]))
  glr <- attempt(upperbound(glrnb(series, list(
    range = tested, mu0 = list(S = 2, trend = TRUE), alpha = NULL, c.ARL = 1e9, M = 20,
    ret = "value"
  )))[, 1])
  c(farrington, glr)
})
write.table(t(scores), arguments[2], sep = ",", row.names = FALSE, col.names = FALSE, na = "nan")
