# Times rpact. against_rpact.py appends one call of measure() per design.
if (!suppressMessages(requireNamespace("rpact", quietly = TRUE))) {
  cat("absent\n")
  quit()
}
cat(format(packageVersion("rpact")), "\n", sep = "")

# Prints the median seconds of the runs after the first, and the maximum sample size.
measure <- function(budget, effect, arguments) {
  seconds <- numeric()
  while (length(seconds) < 2 || sum(seconds) < budget) {
    start <- Sys.time()
    design <- do.call(rpact::getDesignGroupSequential, arguments)
    n_max <- rpact::getDesignCharacteristics(design)$shift / effect^2
    seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
  }
  cat(sprintf("%.6f %.12g\n", median(seconds[-1]), n_max))
}
