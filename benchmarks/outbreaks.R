# The alarms of surveillance::earsC, at its defaults, for each series of a CSV file.
suppressMessages(library(surveillance))
arguments <- commandArgs(trailingOnly = TRUE)
table <- read.csv(arguments[1])
for (method in c("C1", "C2", "C3")) {
  table[[method]] <- ave(table$count, table$series, FUN = function(counts) {
    found <- alarms(earsC(sts(observed = counts, frequency = 52), list(method = method)))[, 1]
    c(rep(0, length(counts) - length(found)), found)
  })
}
write.csv(table, arguments[2], row.names = FALSE, na = "0")
