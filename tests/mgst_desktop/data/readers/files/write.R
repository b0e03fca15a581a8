# Writes the R files of this folder, all of simulated patients. Run it here: Rscript write.R
cut <- read.csv("../../files/simulated.csv", colClasses = c(subject = "character"),
                na.strings = "", encoding = "UTF-8")
cut$arm <- factor(cut$arm, levels = rev(sort(unique(cut$arm))))
saveRDS(cut, "simulated.rds")
saveRDS(cut, "version-2.rds", version = 2, compress = "bzip2")

adsl <- cut[c("subject", "arm", "site", "age")]
adeff <- cut[c("subject", "sbp", "response", "days", "event")]
helper <- compiler::cmpfun(function(x) stop("never run"))
environment(helper) <- globalenv()
save(adsl, adeff, helper, file = "workspace.rda", compress = "xz")
saveRDS(list(adsl = adsl, adeff = adeff), "list.rds")

kinds <- data.frame(sequence = 1:3, row.names = c("a", "b", "c"))
kinds$deferred <- as.character(c(10L, NA, 30L))
kinds$sorted <- sort(c(2.5, 1.5, 3.5))
kinds$factor <- factor(c("20", NA, "10"))
kinds$logical <- c(TRUE, NA, FALSE)
kinds$integer <- c(1L, NA, 3L)
kinds$latin <- iconv(c("Plac\u00e9bo", NA, "b"), "UTF-8", "latin1")
kinds$date <- as.Date(c("2024-05-31", NA, "1969-12-31"))
kinds$moment <- as.POSIXct(c("2024-05-31 23:30", NA, "2024-01-01 00:00"), tz = "America/New_York")
kinds$duration <- as.difftime(c(1, NA, 2.5), units = "weeks")
# The attributes that the packages haven and bit64 give their columns.
kinds$labelled <- structure(c(1, 9, 2), labels = c(No = 1, Yes = 2, Unknown = 9), na_values = 9,
                            label = "Response", class = c("haven_labelled_spss", "haven_labelled"))
kinds$wide <- structure(c(7 * 2^-1074, -0, 2^-1074), class = "integer64")
kinds$matrix <- matrix(1:6, 3)
kinds$list <- list(1, 2, 3)
saveRDS(kinds, "kinds.rds")

saveRDS(1:3, "vector.rds")
saveRDS(structure(list(subject = 1:2e9), class = "data.frame", row.names = c(NA, -2e9L)), "long.rds")
