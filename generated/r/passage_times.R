# Written by symq. Changes are lost when it is written again.
#
# Cyclic and tandem networks and M/M/c queues, for any rates. The formulas are printed from the
# forms without subtraction that the derivations prove, so rates may be equal or close.
#
# Limits: 1,000 stations; 100,000 customers or servers, and 20,000,000 for stations times
# customers; rates from 1e-100 to 1e100, at most 1e12 apart; a load of 1 - 1e-9.
#
# An atom at 0 is in the cdf, and the density is that of the rest.
#
# Read it with source(). Only the functions at its end become visible.

invisible(list2env(envir = environment(), local({

from_to <- function(first, last) seq_len(max(last - first + 1, 0)) + (first - 1)

squared_length <- function(re, im) {
  return(re * re + im * im)
}

# log(p(j, x)) + x times the slowest rate, for each station j. Each is an integral of its transform
# along a hyperbola near the saddle point, in complex numbers written out.
phases <- function(law, x) {
  M <- law[2]
  logs <- numeric(M)
  k <- from_to(0, 99)
  u <- k / 16
  re <- numeric(100)
  im <- numeric(100)
  turned <- numeric(100)
  k <- from_to(0, 99)
  across <- sin(0.39) * (1 - cosh(u[k + 1]))
  k <- from_to(0, 99)
  up <- cos(0.39) * sinh(u[k + 1])
  done <- 0
  level <- 0.0
  while (isTRUE(done < M)) {
    level <- level + 1
    last <- 0
    reach <- 0.0
    while (isTRUE(last < M)) {
      reach <- reach + 1 / (2 * level * (level + 1) + (law[5 + last + 1] - law[6]) * x)
      if (isTRUE(reach > 1)) {
        break
      }
      last <- last + 1
    }
    if (isTRUE(last > done)) {
      crossing <- 2 * level * level
      width <- 2 * sqrt(crossing)
      n <- pmin.int(100, 1 + floor(16 * log(2 + (210 + M / 2) / width)))
      k <- from_to(0, n - 1)
      turned[k + 1] <- exp(width * across[k + 1]) * width / 16 / pi / (1 + (k == 0))
      k <- from_to(0, n - 1)
      re[k + 1] <- turned[k + 1] * cos(width * up[k + 1]) * cos(0.39) * cosh(u[k +
          1]) - turned[k + 1] * sin(width * up[k + 1]) * tan(0.39) * up[k + 1]
      k <- from_to(0, n - 1)
      im[k + 1] <- turned[k + 1] * sin(width * up[k + 1]) * cos(0.39) * cosh(u[k + 1]) +
          turned[k + 1] * cos(width * up[k + 1]) * tan(0.39) * up[k + 1]
      scale <- crossing
      for (j in from_to(0, last - 1)) {
        distance <- crossing + (law[5 + j + 1] - law[6]) * x
        scale <- scale - log(distance)
        if (isTRUE(j > 0)) {
          scale <- scale + log(law[4 + j + 1] * x)
        }
        w <- width / distance
        k <- from_to(0, n - 1)
        turned[k + 1] <- re[k + 1] * (1 + w * across[k + 1]) + im[k + 1] * w * up[k + 1]
        k <- from_to(0, n - 1)
        im[k + 1] <- (im[k + 1] * (1 + w * across[k + 1]) - re[k + 1] * w * up[k +
            1]) / squared_length(1 + w * across[k + 1], w * up[k + 1])
        k <- from_to(0, n - 1)
        re[k + 1] <- turned[k + 1] / squared_length(1 + w * across[k + 1], w * up[k + 1])
        if (isTRUE(j >= done)) {
          k <- from_to(0, n - 1)
          logs[j + 1] <- scale + log(sum(re[k + 1]))
        }
      }
      done <- last
    }
  }
  return(logs)
}

log_H <- function(law, n, j) {
  M <- law[2]
  return(law[5 + M + (n + M + 1 - j) * (M + 1) + M + 1 - j + 1] - n * log(law[6]))
}

# log(x^k / k!), by Stirling's series for (k + 8)!, with no term much larger than the whole.
log_term <- function(k, x) {
  n <- k + 8
  r <- 1 / (n * n)
  series <- 1 / 1260 - r * (1 / 1680 - r * (1 / 1188 - r * 691 / 360360))
  series <- (1 / 12 - r * (1 / 360 - r * series)) / n
  shift <- (k + 1) * (k + 2) * (k + 3) * (k + 4) * (k + 5) * (k + 6) * (k + 7) * r * r * r / n
  return(k * log(x / n) + n - log(2 * pi * n) / 2 - series + log(shift))
}

log_cyclic_cycle_time_density <- function(law, x) {
  M <- law[2]
  c <- law[3]
  p <- phases(law, x)
  return(log_term(c - 1, x) + log(law[M + 5]) + p[M] - log_H(law, c - 1, 1) - law[6] * x)
}

log_sum <- function(terms, count) {
  k <- from_to(0, count - 1)
  top <- pmax.int(max(terms[k + 1]), -1e+300)
  k <- from_to(0, count - 1)
  return(top + log(sum(exp(terms[k + 1] - top))))
}

log_cyclic_interoutput_time_density <- function(law, x) {
  M <- law[2]
  c <- law[3]
  p <- phases(law, x)
  terms_1 <- numeric(M)
  j <- from_to(1, M)
  terms_1[j] <- p[j] + log_H(law, c - 2, j) - law[6] * x
  part_1 <- log_sum(terms_1, M)
  return(part_1 - log_H(law, c - 1, 1))
}

log_cyclic_time_to_empty_density <- function(law, x) {
  M <- law[2]
  N <- law[3]
  p <- phases(law, x)
  terms_1 <- numeric(M)
  j <- from_to(1, M)
  terms_1[j] <- p[j] - law[6] * x
  part_1 <- log_sum(terms_1, M)
  return(part_1 + log_term(N - 1, x) - log_H(law, N, 1))
}

log_tandem_flow_time_density <- function(law, x) {
  M <- law[2]
  lam <- law[4]
  p <- phases(law, x)
  m <- from_to(1, M)
  part_1 <- sum(log((law[m + 5] - lam) / law[m + 5]))
  return(log(law[M + 5]) + p[M] + part_1 - (law[6] - lam) * x)
}

log_tandem_time_to_empty_density <- function(law, x) {
  M <- law[2]
  lam <- law[4]
  p <- phases(law, x)
  terms_1 <- numeric(M)
  j <- from_to(1, M)
  terms_1[j] <- p[j] - (law[6] - lam) * x
  part_1 <- log_sum(terms_1, M)
  m <- from_to(1, M)
  part_2 <- sum(log((law[m + 5] - lam) / law[m + 5]))
  return(part_1 + log(lam) + part_2)
}

# log(1 - exp(a)).
log_complement <- function(a) {
  if (isTRUE(a < -1)) {
    return(log1p(-exp(a)))
  }
  return(log(-expm1(a)))
}

# Of the chance of n or more.
log_poisson_tail <- function(n, mean) {
  if (isTRUE(n == 0)) {
    return(0)
  }
  count <- 50 + floor(10 * sqrt(n))
  first <- n
  if (isTRUE(mean >= n)) {
    count <- pmin.int(count, n)
    first <- n - count
  }
  k <- from_to(first, first + count - 1)
  terms <- log_term(k, mean)
  if (isTRUE(mean >= n)) {
    return(log_complement(log_sum(terms, count) - mean))
  }
  return(log_sum(terms, count) - mean)
}

log_T <- function(law, n, j) {
  return(log_H(law, n, j) + n * log(law[4]))
}

log_tandem_time_to_empty_given_density <- function(law, x) {
  M <- law[2]
  N <- law[3]
  lam <- law[4]
  p <- phases(law, x)
  terms_1 <- numeric(M)
  j <- from_to(1, M)
  terms_1[j] <- p[j] - (law[6] - lam) * x
  part_1 <- log_sum(terms_1, M)
  return(part_1 + log(lam) - log_T(law, N, 1) + log_poisson_tail(N - 1, lam * x))
}

log_add <- function(a, b) {
  top <- pmax.int(a, b)
  return(top + log1p(exp(pmin.int(a, b) - pmax.int(top, -1e+300))))
}

log_queue_waiting_time_density <- function(law, x) {
  c <- law[2]
  lam <- law[4]
  mu <- law[6]
  terms_1 <- numeric(c)
  k <- from_to(0, c - 1)
  terms_1[k + 1] <- log_term(k, lam / mu)
  part_1 <- log_sum(terms_1, c)
  return(log_term(c, lam / mu) + log(mu * c) - log_add(log_term(c, lam / mu) +
      log(mu * c / (mu * c - lam)), part_1) - (mu * c - lam) * x)
}

# Of (exp(-first x) - exp(-second x)) / (second - first), or of its limit.
log_between <- function(first, second, x) {
  gap <- pmax.int(abs(first - second) * x, 1e-300)
  return(log(x) + log(-expm1(-gap) / gap) - pmin.int(first, second) * x)
}

log_queue_sojourn_time_density <- function(law, x) {
  c <- law[2]
  lam <- law[4]
  mu <- law[6]
  terms_1 <- numeric(c)
  k <- from_to(0, c - 1)
  terms_1[k + 1] <- log_term(k, lam / mu)
  part_1 <- log_sum(terms_1, c)
  return(log_add(log(mu) + part_1 - log_add(log_term(c, lam / mu) +
      log(mu * c / (mu * c - lam)), part_1) - mu * x, log_term(c, lam / mu) + log(c) +
      log_between(mu, c * mu - lam, x) + 2 * log(mu) - log_add(log_term(c, lam / mu) +
      log(mu * c / (mu * c - lam)), part_1)))
}

log_density <- function(law, x) {
  if (isTRUE(law[1] == 1)) {
    return(log_cyclic_cycle_time_density(law, x))
  }
  if (isTRUE(law[1] == 2)) {
    return(log_cyclic_interoutput_time_density(law, x))
  }
  if (isTRUE(law[1] == 3)) {
    return(log_cyclic_time_to_empty_density(law, x))
  }
  if (isTRUE(law[1] == 4)) {
    return(log_tandem_flow_time_density(law, x))
  }
  if (isTRUE(law[1] == 5)) {
    return(log_tandem_time_to_empty_density(law, x))
  }
  if (isTRUE(law[1] == 6)) {
    return(log_tandem_time_to_empty_given_density(law, x))
  }
  if (isTRUE(law[1] == 7)) {
    return(log_queue_waiting_time_density(law, x))
  }
  if (isTRUE(law[1] == 8)) {
    return(log_queue_sojourn_time_density(law, x))
  }
  return(-Inf)
}

law_logpdf <- function(law, x) {
  y <- pmax.int(x * law[5], 1e-300)
  if (isTRUE(law[1] == 0 || is.na(x))) {
    return(NaN)
  }
  if (isTRUE(x < 0 || (x == 0 && log_density(law, 1e-200) > log_density(law, 1e-210) + 1))) {
    return(-Inf)
  }
  return(log_density(law, pmin.int(y, 1e+100)) * pmax.int(y / 1e+100, 1) + log(law[5]))
}

law_pdf <- function(law, x) {
  return(exp(law_logpdf(law, x)))
}

chance <- function(odds) {
  tiny <- exp(-abs(odds))
  if (isTRUE(odds > 0)) {
    return(1 / (1 + tiny))
  }
  return(tiny / (1 + tiny))
}

log_cyclic_cycle_time_survival <- function(law, x) {
  M <- law[2]
  c <- law[3]
  p <- phases(law, x)
  terms_1 <- numeric(c)
  terms_2 <- numeric(M)
  for (j in from_to(1, M)) {
    k <- from_to(0, c - 1)
    terms_1[k + 1] <- log_term(k, x) + log_H(law, c - k - 1, j)
    part_1 <- log_sum(terms_1, c)
    terms_2[j] <- p[j] + part_1 - law[6] * x
  }
  part_2 <- log_sum(terms_2, M)
  return(part_2 - log_H(law, c - 1, 1))
}

log_cyclic_interoutput_time_survival <- function(law, x) {
  M <- law[2]
  c <- law[3]
  p <- phases(law, x)
  terms_1 <- numeric(M)
  j <- from_to(1, M)
  terms_1[j] <- p[j] + log_H(law, c - 1, j) - law[6] * x
  part_1 <- log_sum(terms_1, M)
  return(part_1 - log_H(law, c - 1, 1))
}

log_cyclic_time_to_empty_survival <- function(law, x) {
  M <- law[2]
  N <- law[3]
  p <- phases(law, x)
  terms_1 <- numeric(N)
  terms_2 <- numeric(M)
  for (j in from_to(1, M)) {
    k <- from_to(0, N - 1)
    terms_1[k + 1] <- log_term(k, x) + log_H(law, N - k, j)
    part_1 <- log_sum(terms_1, N)
    terms_2[j] <- p[j] + part_1 - law[6] * x
  }
  part_2 <- log_sum(terms_2, M)
  return(part_2 - log_H(law, N, 1))
}

log_tandem_flow_time_survival <- function(law, x) {
  M <- law[2]
  lam <- law[4]
  p <- phases(law, x)
  terms_1 <- numeric(M)
  j <- from_to(1, M)
  terms_1[j] <- log_T(law, 0, j) + p[j] - (law[6] - lam) * x
  part_1 <- log_sum(terms_1, M)
  m <- from_to(1, M)
  part_2 <- sum(log((law[m + 5] - lam) / law[m + 5]))
  return(part_1 + part_2)
}

log_tandem_time_to_empty_survival <- function(law, x) {
  M <- law[2]
  lam <- law[4]
  p <- phases(law, x)
  terms_1 <- numeric(M)
  j <- from_to(1, M)
  terms_1[j] <- log_T(law, 1, j) + p[j] - (law[6] - lam) * x
  part_1 <- log_sum(terms_1, M)
  m <- from_to(1, M)
  part_2 <- sum(log((law[m + 5] - lam) / law[m + 5]))
  return(part_1 + part_2)
}

log_tandem_time_to_empty_given_survival <- function(law, x) {
  M <- law[2]
  N <- law[3]
  lam <- law[4]
  p <- phases(law, x)
  terms_1 <- numeric(N)
  terms_2 <- numeric(M)
  for (j in from_to(1, M)) {
    k <- from_to(0, N - 1)
    terms_1[k + 1] <- log_term(k, lam * x) + log_T(law, N - k, j)
    part_1 <- log_sum(terms_1, N)
    terms_2[j] <- log_add(log_T(law, 1, j) + log_poisson_tail(N, lam * x) - (law[6] -
        lam) * x, part_1 - law[6] * x) + p[j]
  }
  part_2 <- log_sum(terms_2, M)
  return(part_2 - log_T(law, N, 1))
}

log_queue_waiting_time_survival <- function(law, x) {
  c <- law[2]
  lam <- law[4]
  mu <- law[6]
  terms_1 <- numeric(c)
  k <- from_to(0, c - 1)
  terms_1[k + 1] <- log_term(k, lam / mu)
  part_1 <- log_sum(terms_1, c)
  return(log_term(c, lam / mu) + log(mu * c / (mu * c - lam)) - log_add(log_term(c, lam / mu) +
      log(mu * c / (mu * c - lam)), part_1) - (mu * c - lam) * x)
}

log_queue_sojourn_time_survival <- function(law, x) {
  c <- law[2]
  lam <- law[4]
  mu <- law[6]
  terms_1 <- numeric(c)
  k <- from_to(0, c - 1)
  terms_1[k + 1] <- log_term(k, lam / mu)
  part_1 <- log_sum(terms_1, c)
  return(log_add(-mu * x, log_term(c, lam / mu) + log(c / (mu * c - lam)) +
      log_between(mu, c * mu - lam, x) + 2 * log(mu) - log_add(log_term(c, lam / mu) +
      log(mu * c / (mu * c - lam)), part_1)))
}

log_survival <- function(law, x) {
  if (isTRUE(law[1] == 1)) {
    return(log_cyclic_cycle_time_survival(law, x))
  }
  if (isTRUE(law[1] == 2)) {
    return(log_cyclic_interoutput_time_survival(law, x))
  }
  if (isTRUE(law[1] == 3)) {
    return(log_cyclic_time_to_empty_survival(law, x))
  }
  if (isTRUE(law[1] == 4)) {
    return(log_tandem_flow_time_survival(law, x))
  }
  if (isTRUE(law[1] == 5)) {
    return(log_tandem_time_to_empty_survival(law, x))
  }
  if (isTRUE(law[1] == 6)) {
    return(log_tandem_time_to_empty_given_survival(law, x))
  }
  if (isTRUE(law[1] == 7)) {
    return(log_queue_waiting_time_survival(law, x))
  }
  if (isTRUE(law[1] == 8)) {
    return(log_queue_sojourn_time_survival(law, x))
  }
  return(-Inf)
}

log_upper <- function(law, x) {
  y <- pmax.int(x * law[5], 1e-300)
  if (isTRUE(law[1] == 0 || is.na(x))) {
    return(NaN)
  }
  if (isTRUE(x < 0)) {
    return(0)
  }
  value <- log_survival(law, pmin.int(y, 1e+100)) * pmax.int(y / 1e+100, 1)
  if (isTRUE(value > 0)) {
    return(0)
  }
  return(value)
}

log_tandem_time_to_empty_atom <- function(law, x) {
  M <- law[2]
  lam <- law[4]
  m <- from_to(1, M)
  part_1 <- sum(log((law[m + 5] - lam) / law[m + 5]))
  return(part_1)
}

log_queue_waiting_time_atom <- function(law, x) {
  c <- law[2]
  lam <- law[4]
  mu <- law[6]
  terms_1 <- numeric(c)
  k <- from_to(0, c - 1)
  terms_1[k + 1] <- log_term(k, lam / mu)
  part_1 <- log_sum(terms_1, c)
  return(part_1 - log_add(log_term(c, lam / mu) + log(mu * c / (mu * c - lam)), part_1))
}

log_atom <- function(law) {
  if (isTRUE(law[1] == 5)) {
    return(log_tandem_time_to_empty_atom(law, 0))
  }
  if (isTRUE(law[1] == 7)) {
    return(log_queue_waiting_time_atom(law, 0))
  }
  return(-Inf)
}

# Of y^order times the density, by the tanh-sinh rule, halving its step until it settles.
log_integral <- function(law, low, high, order) {
  total <- -Inf
  estimate <- Inf
  for (level in from_to(0, 7)) {
    step <- 0.25 / 2.0^level
    last <- floor(3.25 / step)
    for (k in from_to(-last, last)) {
      if (isTRUE(level == 0 || k != 2 * floor(k / 2))) {
        share <- 1 / (1 + exp(-pi * sinh(k * step)))
        weight <- pi * cosh(k * step) * share / (1 + exp(pi * sinh(k * step)))
        y <- pmax.int(low + (high - low) * share, 1e-305)
        total <- log_add(total, log_density(law, y) + order * log(y) + log(weight))
      }
    }
    previous <- estimate
    estimate <- total + log(step * (high - low))
    if (isTRUE(abs(estimate - previous) < 1e-10 + 1e-14 * abs(estimate))) {
      return(estimate)
    }
  }
  return(NaN)
}

log_odds <- function(law, x) {
  upper <- log_upper(law, x)
  if (isTRUE((!isTRUE(upper > log(0.9))))) {
    return(log_complement(upper) - upper)
  }
  if (isTRUE(x < 0)) {
    return(-Inf)
  }
  lower <- log_atom(law)
  if (isTRUE(x * law[5] > 1e-285)) {
    lower <- log_add(log_integral(law, 0, x * law[5], 0), lower)
  }
  if (isTRUE(is.na(lower))) {
    return(NaN)
  }
  return(lower - log_complement(lower))
}

law_cdf <- function(law, x) {
  return(chance(log_odds(law, x)))
}

log_chance <- function(odds) {
  if (isTRUE(is.na(odds))) {
    return(NaN)
  }
  return(0 - log_add(0, -odds))
}

law_logcdf <- function(law, x) {
  return(log_chance(log_odds(law, x)))
}

law_sf <- function(law, x) {
  return(exp(log_upper(law, x)))
}

law_logsf <- function(law, x) {
  return(log_chance(-log_odds(law, x)))
}

least <- function(law) {
  return(0)
}

typical <- function(law) {
  if (isTRUE(law[3] == 0)) {
    return(1 / (law[5] * pmin.int(law[6], law[2] * law[6] - law[4])))
  }
  return((law[2] + law[3]) / (law[5] * (law[6] - law[4])))
}

greatest <- function(law) {
  return(Inf)
}

# The least x at which the log odds reach the target, by Newton's method within a bracket.
law_quantile <- function(law, target) {
  start <- least(law)
  odds <- log_odds(law, start)
  if (isTRUE(is.na(target) || is.na(odds))) {
    return(NaN)
  }
  if (isTRUE(target <= odds + 1e-15)) {
    return(start)
  }
  if (isTRUE(target == Inf)) {
    return(greatest(law))
  }
  low <- 0.0
  high <- Inf
  y <- typical(law)
  for (turn in from_to(0, 299)) {
    odds <- log_odds(law, start + y)
    if (isTRUE(odds < target || (is.na(odds) && y < typical(law)))) {
      low <- y
    } else {
      high <- y
    }
    if (isTRUE(low >= high * (1 - 1e-14) || high < 1e-300)) {
      break
    }
    slope <- law_logpdf(law, start + y) + log(y) - log_chance(odds) - log_chance(-odds)
    step <- (target - odds) * exp(-slope)
    if (isTRUE(abs(step) < 1e-10 && abs(target - odds) < 0.0001 * (1 + abs(target)))) {
      return(start + y * (1 + step))
    }
    if (isTRUE(step > 1 || (odds > 1 && step > -0.9))) {
      step <- log1p(step)
    }
    y <- y * exp(pmin.int(pmax.int(step, -50), 20))
    if (isTRUE(is.na(step) || (!isTRUE(low < y && y < high)))) {
      y <- sqrt(pmax.int(low, high / 10000.0)) * sqrt(high)
      if (isTRUE(high == Inf)) {
        y <- 100 * low
      }
    }
  }
  if (isTRUE(is.na(log_odds(law, start + low)) || is.na(log_odds(law, start + high)))) {
    return(NaN)
  }
  return(start + high)
}

odds_of <- function(p) {
  if (isTRUE((!isTRUE(0 <= p && p <= 1)))) {
    return(NaN)
  }
  return(log(p) - log1p(-p))
}

law_ppf <- function(law, p) {
  return(law_quantile(law, odds_of(p)))
}

law_isf <- function(law, p) {
  return(law_quantile(law, -odds_of(p)))
}

# The range is cut at the median, and where a share of e^-45 is left, apart from the atom.
law_mean <- function(law) {
  spread <- log_upper(law, 0)
  if (isTRUE(is.na(spread))) {
    return(NaN)
  }
  middle <- law_quantile(law, log_complement(spread - log(2)) - spread + log(2)) * law[5]
  high <- law_quantile(law, 45 - spread) * law[5]
  return((exp(log_integral(law, 0, middle, 1)) + exp(log_integral(law, middle, high, 1))) / law[5])
}

# Dividing by it rounds nothing, and keeps the logarithms small.
power_of_two <- function(value) {
  return(2.0^floor(log(value) / log(2) + 0.5))
}

is_count <- function(value, low, high) {
  return((low <= value && value <= high) && floor(value) == value)
}

is_rate <- function(value) {
  return(1e-100 <= value && value <= 1e+100)
}

# A cycle has an arrival rate of 0. The table holds Buzen's recursion, diagonal by diagonal.
line_law <- function(kind, rates, M, degree, arrival_rate) {
  if (isTRUE((!isTRUE((1 <= M && M <= 1000) && is_count(degree, 1, pmin.int(100000.0,
      20000000.0 / M)))))) {
    return(numeric(5))
  }
  for (j in from_to(0, M - 1)) {
    if (isTRUE((!isTRUE(is_rate(rates[j + 1]))))) {
      return(numeric(5))
    }
  }
  i <- from_to(0, M - 1)
  slowest <- min(rates[i + 1])
  i <- from_to(0, M - 1)
  if (isTRUE(max(rates[i + 1]) > 1000000000000.0 * slowest || arrival_rate > (1 -
      1e-09) * slowest)) {
    return(numeric(5))
  }
  unit <- power_of_two(slowest)
  size <- 5 + M + (degree + M + 1) * (M + 1)
  law <- numeric(size)
  law[1] <- kind
  law[2] <- M
  law[3] <- degree
  law[4] <- arrival_rate / unit
  law[5] <- unit
  for (j in from_to(0, M - 1)) {
    i <- from_to(0, M - 1)
    rank <- sum((rates[i + 1] < rates[j + 1]) + (rates[i + 1] == rates[j + 1]) * (i < j))
    law[5 + rank + 1] <- rates[j + 1] / unit
  }
  i <- from_to(0, M - 1)
  ratios <- log(law[6] / law[4 + M - i + 1])
  for (d in from_to(0, degree + M)) {
    here <- 5 + M + d * (M + 1)
    before <- here - M - 1
    if (isTRUE(d == 0)) {
      i <- from_to(0, M - 1)
      law[here + 1 + i + 1] <- ratios[i + 1] - Inf
    } else {
      law[here + 1] <- -Inf
      i <- from_to(0, M - 1)
      law[here + 1 + i + 1] <- log_add(law[before + i + 1], law[before + i + 2] + ratios[i + 1])
    }
    if (isTRUE(1 <= d && d <= M)) {
      law[here + d + 1] <- law[here + d + 1] - log((law[5 + M - d + 1] - law[4]) / law[5 +
          M - d + 1])
    }
  }
  return(law)
}

new_cyclic_cycle_time <- function(rates, stations, customers) {
  return(line_law(1, rates, stations, customers, 0))
}

odds_of_log <- function(log_p) {
  if (isTRUE((!isTRUE(log_p <= 0)))) {
    return(NaN)
  }
  return(log_p - log_complement(log_p))
}

new_cyclic_interoutput_time <- function(rates, stations, customers) {
  if (isTRUE(customers == 1)) {
    return(new_cyclic_cycle_time(rates, stations, 1))
  }
  return(line_law(2, rates, stations, customers, 0))
}

new_cyclic_time_to_empty <- function(rates, stations, customers) {
  return(line_law(3, rates, stations, customers, 0))
}

tandem_law <- function(kind, rates, M, degree, arrival_rate) {
  if (isTRUE((!isTRUE(is_rate(arrival_rate))))) {
    return(numeric(5))
  }
  return(line_law(kind, rates, M, degree, arrival_rate))
}

new_tandem_flow_time <- function(rates, stations, arrival_rate) {
  return(tandem_law(4, rates, stations, 1, arrival_rate))
}

new_tandem_time_to_empty <- function(rates, stations, arrival_rate) {
  return(tandem_law(5, rates, stations, 1, arrival_rate))
}

new_tandem_time_to_empty_given <- function(rates, stations, arrival_rate, at_least) {
  if (isTRUE(at_least == 0)) {
    return(new_tandem_time_to_empty(rates, stations, arrival_rate))
  }
  return(tandem_law(6, rates, stations, at_least, arrival_rate))
}

queue_law <- function(kind, arrival_rate, rate, servers) {
  law <- numeric(6)
  if (isTRUE(is_rate(arrival_rate) && is_rate(rate) && is_count(servers, 1, 100000.0))) {
    if (isTRUE(arrival_rate <= (1 - 1e-09) * servers * rate)) {
      law[1] <- kind
      law[2] <- servers
      law[5] <- power_of_two(rate)
      law[4] <- arrival_rate / law[5]
      law[6] <- rate / law[5]
    }
  }
  return(law)
}

new_queue_waiting_time <- function(arrival_rate, rate, servers) {
  return(queue_law(7, arrival_rate, rate, servers))
}

new_queue_sojourn_time <- function(arrival_rate, rate, servers) {
  return(queue_law(8, arrival_rate, rate, servers))
}

log_throughput <- function(law, x) {
  c <- law[3]
  return(-log_H(law, c, 1) + log_H(law, c - 1, 1))
}

rounds <- function(rates, stations, customers) {
  law <- new_cyclic_cycle_time(rates, stations, customers)
  if (isTRUE(law[1] == 0)) {
    return(NaN)
  }
  return(exp(log_throughput(law, 0)) * law[5])
}

log_constant <- function(law, x) {
  c <- law[3]
  return(log_H(law, c, 1))
}

log_G <- function(rates, stations, customers) {
  law <- new_cyclic_cycle_time(rates, stations, customers)
  if (isTRUE(law[1] == 0)) {
    return(NaN)
  }
  return(log_constant(law, 0) - customers * log(law[5]))
}

numbers <- function(value) {
  if (!is.numeric(value) && !is.logical(value)) stop("non-numeric argument", call. = FALSE)
  as.double(value)
}

# The scalars are recycled. NA is passed on, and the result has the shape of the first.
each <- function(f, ...) {
  scalars <- lapply(list(...), numbers)
  if (any(lengths(scalars) == 0)) return(numeric(0))
  one <- function(...) if (anyNA(c(...))) sum(...) else f(...)
  result <- if (...length()) unlist(.mapply(one, scalars, NULL)) else f()
  if (any(is.nan(result)) && !anyNA(unlist(scalars))) warning("NaNs produced", call. = FALSE)
  if (...length() && length(..1) == length(result)) attributes(result) <- attributes(..1)
  result
}

# Of a law at each x. `make` builds it from the other scalars, and only once if they are single.
over <- function(f, x, make, ...) {
  if (all(lengths(list(...)) == 1)) {
    law <- do.call(make, lapply(list(...), numbers))
    return(each(function(x) f(law, x), x))
  }
  each(function(x, ...) f(make(...), x), x, ...)
}

law_d <- function(log) if (log) law_logpdf else law_pdf
law_p <- function(lower.tail, log.p) {
  if (lower.tail) (if (log.p) law_logcdf else law_cdf) else (if (log.p) law_logsf else law_sf)
}
law_q <- function(lower.tail, log.p) function(law, p) {
  law_quantile(law, (if (lower.tail) 1 else -1) * (if (log.p) odds_of_log(p) else odds_of(p)))
}

list(
  # The time of one round of a cyclic network.
  dcyclic_cycle_time = function(x, rates, customers, log = FALSE)
    over(law_d(log), x, function(...) new_cyclic_cycle_time(numbers(rates), length(rates), ...), customers),
  pcyclic_cycle_time = function(q, rates, customers, lower.tail = TRUE, log.p = FALSE)
    over(law_p(lower.tail, log.p), q, function(...) new_cyclic_cycle_time(numbers(rates), length(rates), ...), customers),
  qcyclic_cycle_time = function(p, rates, customers, lower.tail = TRUE, log.p = FALSE)
    over(law_q(lower.tail, log.p), p, function(...) new_cyclic_cycle_time(numbers(rates), length(rates), ...), customers),
  mean_cyclic_cycle_time = function(rates, customers)
    over(function(law, x) law_mean(law), 0, function(...) new_cyclic_cycle_time(numbers(rates), length(rates), ...), customers),
  # The time between two departures from one station of a cyclic network.
  dcyclic_interoutput_time = function(x, rates, customers, log = FALSE)
    over(law_d(log), x, function(...) new_cyclic_interoutput_time(numbers(rates), length(rates), ...), customers),
  pcyclic_interoutput_time = function(q, rates, customers, lower.tail = TRUE, log.p = FALSE)
    over(law_p(lower.tail, log.p), q, function(...) new_cyclic_interoutput_time(numbers(rates), length(rates), ...), customers),
  qcyclic_interoutput_time = function(p, rates, customers, lower.tail = TRUE, log.p = FALSE)
    over(law_q(lower.tail, log.p), p, function(...) new_cyclic_interoutput_time(numbers(rates), length(rates), ...), customers),
  mean_cyclic_interoutput_time = function(rates, customers)
    over(function(law, x) law_mean(law), 0, function(...) new_cyclic_interoutput_time(numbers(rates), length(rates), ...), customers),
  # The time for a cyclic network in equilibrium to drain once its loop is cut.
  dcyclic_time_to_empty = function(x, rates, customers, log = FALSE)
    over(law_d(log), x, function(...) new_cyclic_time_to_empty(numbers(rates), length(rates), ...), customers),
  pcyclic_time_to_empty = function(q, rates, customers, lower.tail = TRUE, log.p = FALSE)
    over(law_p(lower.tail, log.p), q, function(...) new_cyclic_time_to_empty(numbers(rates), length(rates), ...), customers),
  qcyclic_time_to_empty = function(p, rates, customers, lower.tail = TRUE, log.p = FALSE)
    over(law_q(lower.tail, log.p), p, function(...) new_cyclic_time_to_empty(numbers(rates), length(rates), ...), customers),
  mean_cyclic_time_to_empty = function(rates, customers)
    over(function(law, x) law_mean(law), 0, function(...) new_cyclic_time_to_empty(numbers(rates), length(rates), ...), customers),
  # The time of a customer in a tandem network.
  dtandem_flow_time = function(x, rates, arrival_rate, log = FALSE)
    over(law_d(log), x, function(...) new_tandem_flow_time(numbers(rates), length(rates), ...), arrival_rate),
  ptandem_flow_time = function(q, rates, arrival_rate, lower.tail = TRUE, log.p = FALSE)
    over(law_p(lower.tail, log.p), q, function(...) new_tandem_flow_time(numbers(rates), length(rates), ...), arrival_rate),
  qtandem_flow_time = function(p, rates, arrival_rate, lower.tail = TRUE, log.p = FALSE)
    over(law_q(lower.tail, log.p), p, function(...) new_tandem_flow_time(numbers(rates), length(rates), ...), arrival_rate),
  mean_tandem_flow_time = function(rates, arrival_rate)
    over(function(law, x) law_mean(law), 0, function(...) new_tandem_flow_time(numbers(rates), length(rates), ...), arrival_rate),
  # The time for a tandem network in equilibrium to drain once arrivals stop.
  dtandem_time_to_empty = function(x, rates, arrival_rate, log = FALSE)
    over(law_d(log), x, function(...) new_tandem_time_to_empty(numbers(rates), length(rates), ...), arrival_rate),
  ptandem_time_to_empty = function(q, rates, arrival_rate, lower.tail = TRUE, log.p = FALSE)
    over(law_p(lower.tail, log.p), q, function(...) new_tandem_time_to_empty(numbers(rates), length(rates), ...), arrival_rate),
  qtandem_time_to_empty = function(p, rates, arrival_rate, lower.tail = TRUE, log.p = FALSE)
    over(law_q(lower.tail, log.p), p, function(...) new_tandem_time_to_empty(numbers(rates), length(rates), ...), arrival_rate),
  mean_tandem_time_to_empty = function(rates, arrival_rate)
    over(function(law, x) law_mean(law), 0, function(...) new_tandem_time_to_empty(numbers(rates), length(rates), ...), arrival_rate),
  # The time for a tandem network to drain, given that it holds `at_least` customers or more.
  dtandem_time_to_empty_given = function(x, rates, arrival_rate, at_least, log = FALSE)
    over(law_d(log), x, function(...) new_tandem_time_to_empty_given(numbers(rates), length(rates), ...), arrival_rate, at_least),
  ptandem_time_to_empty_given = function(q, rates, arrival_rate, at_least, lower.tail = TRUE, log.p = FALSE)
    over(law_p(lower.tail, log.p), q, function(...) new_tandem_time_to_empty_given(numbers(rates), length(rates), ...), arrival_rate, at_least),
  qtandem_time_to_empty_given = function(p, rates, arrival_rate, at_least, lower.tail = TRUE, log.p = FALSE)
    over(law_q(lower.tail, log.p), p, function(...) new_tandem_time_to_empty_given(numbers(rates), length(rates), ...), arrival_rate, at_least),
  mean_tandem_time_to_empty_given = function(rates, arrival_rate, at_least)
    over(function(law, x) law_mean(law), 0, function(...) new_tandem_time_to_empty_given(numbers(rates), length(rates), ...), arrival_rate, at_least),
  # The wait for service in an M/M/c queue.
  dqueue_waiting_time = function(x, arrival_rate, rate, servers, log = FALSE)
    over(law_d(log), x, function(...) new_queue_waiting_time(...), arrival_rate, rate, servers),
  pqueue_waiting_time = function(q, arrival_rate, rate, servers, lower.tail = TRUE, log.p = FALSE)
    over(law_p(lower.tail, log.p), q, function(...) new_queue_waiting_time(...), arrival_rate, rate, servers),
  qqueue_waiting_time = function(p, arrival_rate, rate, servers, lower.tail = TRUE, log.p = FALSE)
    over(law_q(lower.tail, log.p), p, function(...) new_queue_waiting_time(...), arrival_rate, rate, servers),
  mean_queue_waiting_time = function(arrival_rate, rate, servers)
    over(function(law, x) law_mean(law), 0, function(...) new_queue_waiting_time(...), arrival_rate, rate, servers),
  # The wait and the service in an M/M/c queue.
  dqueue_sojourn_time = function(x, arrival_rate, rate, servers, log = FALSE)
    over(law_d(log), x, function(...) new_queue_sojourn_time(...), arrival_rate, rate, servers),
  pqueue_sojourn_time = function(q, arrival_rate, rate, servers, lower.tail = TRUE, log.p = FALSE)
    over(law_p(lower.tail, log.p), q, function(...) new_queue_sojourn_time(...), arrival_rate, rate, servers),
  qqueue_sojourn_time = function(p, arrival_rate, rate, servers, lower.tail = TRUE, log.p = FALSE)
    over(law_q(lower.tail, log.p), p, function(...) new_queue_sojourn_time(...), arrival_rate, rate, servers),
  mean_queue_sojourn_time = function(arrival_rate, rate, servers)
    over(function(law, x) law_mean(law), 0, function(...) new_queue_sojourn_time(...), arrival_rate, rate, servers),
  # Rounds completed in a unit of time.
  cyclic_throughput = function(rates, customers) {
    rates <- numbers(rates)
    each(function(customers) rounds(rates, length(rates), customers), customers)
  },
  # The natural logarithm of G.
  cyclic_log_normalizing_constant = function(rates, customers) {
    rates <- numbers(rates)
    each(function(customers) log_G(rates, length(rates), customers), customers)
  }
)

})))
