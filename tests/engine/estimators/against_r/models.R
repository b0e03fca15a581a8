# Writes models.csv (simulated patients) and models.json, from R's stats, survival, MASS and nlme.
# Run from this folder: Rscript models.R
library(survival)
library(MASS)
library(nlme)

set.seed(20250311)
n <- 160
d <- data.frame(
  treated = rbinom(n, 1, 0.62), age = round(rnorm(n, 60, 9)),
  site = sample(3, n, TRUE), sex = sample(2, n, TRUE)
)
frailty <- rnorm(n)
d$response <- rbinom(n, 1, plogis(frailty + 0.5 * d$treated + 0.04 * (d$age - 60) - 0.6 * d$site))
d$months <- ceiling(rexp(n, exp(0.03 * (d$age - 60) - 0.5 * d$treated - 0.6 * frailty) / 8))
d$event <- rbinom(n, 1, 0.75)
d$years <- round(runif(n, 0.3, 2), 2)
d$attacks <- rpois(n, d$years * exp(0.5 - 0.4 * d$treated + 0.7 * frailty))
d$doses <- rbinom(n, 4, 0.5 + 0.1 * d$treated) # less dispersed than Poisson
last <- sample(4, n, TRUE, c(0.15, 0.15, 0.15, 0.55))
for (k in 1:4) {
  y <- round(0.2 * k * d$treated + 0.02 * k * d$age + d$site + frailty + rnorm(n, 0, 0.4 * k), 2)
  d[[paste0("y", k)]] <- ifelse(k > last | runif(n) < 0.08, NA, y)
}
# Level 4 has no events of any kind.
d$centre <- replace(d$site, which(d$event == 0 & d$response == 0 & d$attacks == 0)[1:3], 4)
write.csv(d, "models.csv", row.names = FALSE, quote = FALSE)

out <- list()
wald <- function(theta, variance, ...) list(theta = theta[[1]], se = sqrt(variance[[1]]), ...)
tight <- list(epsilon = 1e-14, maxit = 200)

cox <- function(formula, ties = "efron", data = d) {
  fit <- coxph(formula, data, ties = ties, model = TRUE, eps = 1e-11, toler.chol = 1e-13)
  wald(-coef(fit), vcov(fit), influence = -as.matrix(resid(fit, "dfbeta"))[, 1])
}
time <- Surv(d$months, d$event)
out$cox_breslow <- cox(time ~ treated, "breslow")
out$cox_strata <- cox(time ~ treated + strata(site, sex))
out$cox_strata_breslow_adjusted <- cox(time ~ treated + age + strata(site), "breslow")
out$cox_sparse <- cox(Surv(months, event) ~ treated + factor(centre), data = d[d$centre < 4, ])[1:2]

log_rank <- function(formula) {
  fit <- survdiff(formula, d)
  u <- sum(as.matrix(fit$exp - fit$obs)[2, ])
  wald(u / fit$var[2, 2], 1 / fit$var[2, 2])
}
out$log_rank <- log_rank(time ~ treated)
out$log_rank_strata <- log_rank(time ~ treated + strata(site, sex))

# With no iterations, coxph gives the score test at `init`. Each z here is positive.
cox_score <- function(formula, init, ties) {
  fit <- coxph(formula, d, ties = ties, init = init, iter.max = 0)
  list(z = sqrt(fit$score[[1]]), se = sqrt(vcov(fit)[1, 1]))
}
out$log_rank_margin <- cox_score(time ~ treated + strata(site), 0.3, "exact")
null <- coxph(time ~ age + offset(0.3 * treated) + strata(site), d, eps = 1e-11, toler.chol = 1e-13)
out$cox_score <- cox_score(time ~ treated + age + strata(site), c(0.3, coef(null)), "efron")

areas <- summary(survfit(time ~ treated, d), rmean = 12)$table
out$rmst <- wald(diff(areas[, "rmean"]), sum(areas[, "se(rmean)"]^2))

cells <- table(d$treated, d$response, interaction(d$site, d$sex))
x0 <- cells[1, 2, ]; x1 <- cells[2, 2, ]; n0 <- x0 + cells[1, 1, ]; n1 <- x1 + cells[2, 1, ]
total <- n0 + n1; w <- n0 * n1 / total
mh <- mantelhaen.test(cells, correct = FALSE)
out$mh_odds <- wald(log(mh$estimate), (diff(log(mh$conf.int)) / 2 / qnorm(0.975))^2)
delta <- weighted.mean(x1 / n1 - x0 / n0, w)
p <- (n1^2 * x0 - n0^2 * x1 + n1 * n0 * (n0 - n1) / 2) / total^2
q <- (x1 * (n0 - x0) + x0 * (n1 - x1)) / 2 / total
out$mh_difference <- wald(delta, (delta * sum(p) + sum(q)) / sum(w)^2)
r <- sum(x1 * n0 / total); s <- sum(x0 * n1 / total)
out$mh_ratio <- wald(log(r / s), sum(w * (x0 + x1) / total - x0 * x1 / total) / r / s)
out$cmh <- list(z = sign(delta) * sqrt(mh$statistic[[1]]))
out$pooled <- list(z = sqrt(prop.test(table(d$treated, d$response), correct = FALSE)$statistic[[1]]))
out$cmh_odds_margin <- cox_score(Surv(rep(1, n), response) ~ treated + strata(site, sex), -0.4, "exact")

fit <- glm(response ~ treated, binomial("log"), d, start = c(-1, 0), control = tight)
out$risk_ratio <- wald(coef(fit)[2], vcov(fit)[2, 2])

# Rao's test, from the working residuals and weights of the fit at the margin.
rao <- function(link, margin, start) {
  null <- glm(response ~ offset(-margin * treated), binomial(link), d, start = start, control = tight)
  x <- cbind(1, d$treated)
  variance <- solve(crossprod(x, x * null$weights))[2, 2]
  list(z = sum(d$treated * null$weights * null$residuals) * sqrt(variance), se = sqrt(variance))
}
out$difference_margin <- rao("identity", 0.1, 0.4)
out$odds_margin <- rao("logit", 0.4, 0)
out$ratio_margin <- rao("log", 0.3, -1)

# Miettinen and Nurminen's stratified test of p1 = a * p0 + b, with the rates found numerically.
stratified <- function(a, b) {
  p0 <- sapply(seq_along(w), function(k) {
    slope <- function(p) (x0[k] - n0[k] * p) / p / (1 - p) +
      a * (x1[k] - n1[k] * (a * p + b)) / (a * p + b) / (1 - a * p - b)
    uniroot(slope, c(-b + 1e-9, 1 - 1e-9), tol = 1e-14)$root
  })
  p1 <- a * p0 + b
  variance <- (p1 * (1 - p1) / n1 + a^2 * p0 * (1 - p0) / n0) * total / (total - 1)
  list(z = sum(w * (x1 / n1 - a * x0 / n0 - b)) / sqrt(sum(w^2 * variance)))
}
out$cmh_difference_margin <- stratified(1, -0.1)
out$cmh_ratio_margin <- stratified(exp(-0.3), 0)

standardised <- function(formula, link) {
  fit <- suppressWarnings(glm(formula, binomial, d, control = tight))
  arms <- lapply(0:1, function(arm) {
    mu <- predict(fit, transform(d, treated = arm), "response")
    own <- (d$treated == arm) * (d$response - mu) / mean(d$treated == arm) + mu - mean(mu)
    list(value = link$linkfun(mean(mu)), influence = own / link$mu.eta(link$linkfun(mean(mu))))
  })
  influence <- unname(arms[[2]]$influence - arms[[1]]$influence)
  wald(arms[[2]]$value - arms[[1]]$value, var(influence) / n)
}
adjusted <- response ~ treated + age + factor(site)
out$standardised_difference <- standardised(adjusted, make.link("identity"))
out$standardised_odds <- standardised(adjusted, make.link("logit"))
out$standardised_ratio <- standardised(adjusted, make.link("log"))
out$standardised_sparse <- standardised(response ~ treated + factor(centre), make.link("identity"))

count <- function(fit) wald(coef(fit)[2], vcov(fit)[2, 2], dispersion = 1 / c(fit$theta, Inf)[1])
nb <- function(formula, data = d) count(glm.nb(formula, data, control = glm.control(1e-12, 200)))
out$count <- nb(attacks ~ treated)
out$count_adjusted <- nb(attacks ~ treated + age + factor(site) + offset(log(years)))
out$count_sparse <- nb(attacks ~ treated + factor(centre), d[d$centre < 4, ])
out$count_poisson <- count(glm(doses ~ treated + age, poisson, d, control = tight))

long <- reshape(cbind(d, id = 1:n), paste0("y", 1:4), "y", "k", "id", direction = "long")
long <- long[!is.na(long$y), ]
long <- long[order(long$id, long$k), ]
mmrm <- function(formula, at) {
  long$visit <- relevel(factor(long$k), at)
  fit <- gls(
    formula, long, corSymm(form = ~ k | id), varIdent(form = ~ 1 | k),
    control = glsControl(msTol = 1e-14, tolerance = 1e-12, msMaxIter = 500, apVar = FALSE)
  )
  # nlme has no Satterthwaite's df, so they come from numerical derivatives at its estimate.
  x <- model.matrix(formula, long)
  at_covariance <- function(entries) {
    sigma <- matrix(0, 4, 4)
    sigma[upper.tri(sigma, TRUE)] <- entries
    sigma <- sigma + t(sigma) - diag(diag(sigma))
    root <- chol(sigma[long$k, long$k] * outer(long$id, long$id, "=="))
    white <- qr(backsolve(root, x, transpose = TRUE))
    rest <- qr.resid(white, backsolve(root, long$y, transpose = TRUE))
    list(
      loss = sum(log(diag(root))) + sum(log(abs(diag(qr.R(white))))) + sum(rest^2) / 2,
      variance = chol2inv(qr.R(white))[2, 2]
    )
  }
  sigma <- getVarCov(fit, individual = names(which(table(long$id) == 4))[1])
  entries <- sigma[upper.tri(sigma, TRUE)]
  information <- optimHess(entries, function(e) at_covariance(e)$loss, control = list(ndeps = rep(2e-4, 10)))
  gradient <- apply(diag(1e-5, 10), 1, function(h) {
    (at_covariance(entries + h)$variance - at_covariance(entries - h)$variance) / 2e-5
  })
  df <- 2 * vcov(fit)[2, 2]^2 / sum(gradient * solve(information, gradient))
  wald(coef(fit)[2], vcov(fit)[2, 2], df = df)
}
out$mmrm <- mmrm(y ~ treated * visit, "4")
out$mmrm_adjusted <- mmrm(y ~ treated * visit + age * visit + factor(site), "3")

writeLines(gsub("},", "},\n", jsonlite::toJSON(out, auto_unbox = TRUE, digits = 13)), "models.json")
