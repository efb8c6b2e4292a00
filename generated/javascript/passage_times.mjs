// Written by symq. Changes are lost when it is written again.
//
// Cyclic and tandem networks and M/M/c queues, for any rates. The formulas are printed from the
// forms without subtraction that the derivations prove, so rates may be equal or close.
//
// Limits: 1,000 stations; 100,000 customers or servers, and 20,000,000 for stations times
// customers; rates from 1e-100 to 1e100, at most 1e12 apart; a load of 1 - 1e-9.
//
// An atom at 0 is in the cdf, and the density is that of the rest.

function squared_length(re, im) {
  return re * re + im * im;
}

// log(p(j, x)) + x times the slowest rate, for each station j. Each is an integral of its transform
// along a hyperbola near the saddle point, in complex numbers written out.
function phases(law, x) {
  let M, logs, k, u, re, im, turned, across, up, done, level, last, reach, crossing, width, n,
      scale, j, distance, w, sum_1;
  M = law[1];
  logs = new Float64Array(M);
  u = new Float64Array(100);
  for (k = 0; k < 100; k++) {
    u[k] = k / 16;
  }
  re = new Float64Array(100);
  im = new Float64Array(100);
  turned = new Float64Array(100);
  across = new Float64Array(100);
  for (k = 0; k < 100; k++) {
    across[k] = Math.sin(0.39) * (1 - Math.cosh(u[k]));
  }
  up = new Float64Array(100);
  for (k = 0; k < 100; k++) {
    up[k] = Math.cos(0.39) * Math.sinh(u[k]);
  }
  done = 0;
  level = 0.0;
  while (done < M) {
    level = level + 1;
    last = 0;
    reach = 0.0;
    while (last < M) {
      reach = reach + 1 / (2 * level * (level + 1) + (law[5 + last] - law[5]) * x);
      if (reach > 1) {
        break;
      }
      last = last + 1;
    }
    if (last > done) {
      crossing = 2 * level * level;
      width = 2 * Math.sqrt(crossing);
      n = Math.min(100, 1 + Math.floor(16 * Math.log(2 + (210 + M / 2) / width)));
      for (k = 0; k < n; k++) {
        turned[k] = Math.exp(width * across[k]) * width / 16 / Math.PI / (1 + (k === 0));
      }
      for (k = 0; k < n; k++) {
        re[k] = turned[k] * Math.cos(width * up[k]) * Math.cos(0.39) * Math.cosh(u[k]) -
            turned[k] * Math.sin(width * up[k]) * Math.tan(0.39) * up[k];
      }
      for (k = 0; k < n; k++) {
        im[k] = turned[k] * Math.sin(width * up[k]) * Math.cos(0.39) * Math.cosh(u[k]) +
            turned[k] * Math.cos(width * up[k]) * Math.tan(0.39) * up[k];
      }
      scale = crossing;
      for (j = 0; j < last; j++) {
        distance = crossing + (law[5 + j] - law[5]) * x;
        scale = scale - Math.log(distance);
        if (j > 0) {
          scale = scale + Math.log(law[4 + j] * x);
        }
        w = width / distance;
        for (k = 0; k < n; k++) {
          turned[k] = re[k] * (1 + w * across[k]) + im[k] * w * up[k];
        }
        for (k = 0; k < n; k++) {
          im[k] = (im[k] * (1 + w * across[k]) - re[k] * w * up[k]) / squared_length(1 +
              w * across[k], w * up[k]);
        }
        for (k = 0; k < n; k++) {
          re[k] = turned[k] / squared_length(1 + w * across[k], w * up[k]);
        }
        if (j >= done) {
          sum_1 = 0;
          for (k = 0; k < n; k++) {
            sum_1 = sum_1 + re[k];
          }
          logs[j] = scale + Math.log(sum_1);
        }
      }
      done = last;
    }
  }
  return logs;
}

function log_H(law, n, j) {
  let M;
  M = law[1];
  return law[5 + M + (n + M + 1 - j) * (M + 1) + M + 1 - j] - n * Math.log(law[5]);
}

// log(x^k / k!), by Stirling's series for (k + 8)!, with no term much larger than the whole.
function log_term(k, x) {
  let n, r, series, shift;
  n = k + 8;
  r = 1 / (n * n);
  series = 1 / 1260 - r * (1 / 1680 - r * (1 / 1188 - r * 691 / 360360));
  series = (1 / 12 - r * (1 / 360 - r * series)) / n;
  shift = (k + 1) * (k + 2) * (k + 3) * (k + 4) * (k + 5) * (k + 6) * (k + 7) * r * r * r / n;
  return k * Math.log(x / n) + n - Math.log(2 * Math.PI * n) / 2 - series + Math.log(shift);
}

function log_cyclic_cycle_time_density(law, x) {
  let M, c, p;
  M = law[1];
  c = law[2];
  p = phases(law, x);
  return log_term(c - 1, x) + Math.log(law[M + 4]) + p[M - 1] - log_H(law, c - 1, 1) - law[5] * x;
}

function log_sum(terms, count) {
  let k, max_1, top, sum_1;
  max_1 = -Infinity;
  for (k = 0; k < count; k++) {
    max_1 = Math.max(max_1, terms[k]);
  }
  top = Math.max(max_1, -1e+300);
  sum_1 = 0;
  for (k = 0; k < count; k++) {
    sum_1 = sum_1 + Math.exp(terms[k] - top);
  }
  return top + Math.log(sum_1);
}

function log_cyclic_interoutput_time_density(law, x) {
  let M, c, p, terms_1, j, part_1;
  M = law[1];
  c = law[2];
  p = phases(law, x);
  terms_1 = new Float64Array(M);
  for (j = 1; j < M + 1; j++) {
    terms_1[j - 1] = p[j - 1] + log_H(law, c - 2, j) - law[5] * x;
  }
  part_1 = log_sum(terms_1, M);
  return part_1 - log_H(law, c - 1, 1);
}

function log_cyclic_time_to_empty_density(law, x) {
  let M, N, p, terms_1, j, part_1;
  M = law[1];
  N = law[2];
  p = phases(law, x);
  terms_1 = new Float64Array(M);
  for (j = 1; j < M + 1; j++) {
    terms_1[j - 1] = p[j - 1] - law[5] * x;
  }
  part_1 = log_sum(terms_1, M);
  return part_1 + log_term(N - 1, x) - log_H(law, N, 1);
}

function log_tandem_flow_time_density(law, x) {
  let M, lam, p, m, sum_1, part_1;
  M = law[1];
  lam = law[3];
  p = phases(law, x);
  sum_1 = 0;
  for (m = 1; m < M + 1; m++) {
    sum_1 = sum_1 + Math.log((law[m + 4] - lam) / law[m + 4]);
  }
  part_1 = sum_1;
  return Math.log(law[M + 4]) + p[M - 1] + part_1 - (law[5] - lam) * x;
}

function log_tandem_time_to_empty_density(law, x) {
  let M, lam, p, terms_1, j, part_1, m, sum_1, part_2;
  M = law[1];
  lam = law[3];
  p = phases(law, x);
  terms_1 = new Float64Array(M);
  for (j = 1; j < M + 1; j++) {
    terms_1[j - 1] = p[j - 1] - (law[5] - lam) * x;
  }
  part_1 = log_sum(terms_1, M);
  sum_1 = 0;
  for (m = 1; m < M + 1; m++) {
    sum_1 = sum_1 + Math.log((law[m + 4] - lam) / law[m + 4]);
  }
  part_2 = sum_1;
  return part_1 + Math.log(lam) + part_2;
}

// log(1 - exp(a)).
function log_complement(a) {
  if (a < -1) {
    return Math.log1p(-Math.exp(a));
  }
  return Math.log(-Math.expm1(a));
}

// Of the chance of n or more.
function log_poisson_tail(n, mean) {
  let count, first, k, terms;
  if (n === 0) {
    return 0;
  }
  count = 50 + Math.floor(10 * Math.sqrt(n));
  first = n;
  if (mean >= n) {
    count = Math.min(count, n);
    first = n - count;
  }
  terms = new Float64Array(first + count - first);
  for (k = first; k < first + count; k++) {
    terms[k - first] = log_term(k, mean);
  }
  if (mean >= n) {
    return log_complement(log_sum(terms, count) - mean);
  }
  return log_sum(terms, count) - mean;
}

function log_T(law, n, j) {
  return log_H(law, n, j) + n * Math.log(law[3]);
}

function log_tandem_time_to_empty_given_density(law, x) {
  let M, N, lam, p, terms_1, j, part_1;
  M = law[1];
  N = law[2];
  lam = law[3];
  p = phases(law, x);
  terms_1 = new Float64Array(M);
  for (j = 1; j < M + 1; j++) {
    terms_1[j - 1] = p[j - 1] - (law[5] - lam) * x;
  }
  part_1 = log_sum(terms_1, M);
  return part_1 + Math.log(lam) - log_T(law, N, 1) + log_poisson_tail(N - 1, lam * x);
}

function log_add(a, b) {
  let top;
  top = Math.max(a, b);
  return top + Math.log1p(Math.exp(Math.min(a, b) - Math.max(top, -1e+300)));
}

function log_queue_waiting_time_density(law, x) {
  let c, lam, mu, terms_1, k, part_1;
  c = law[1];
  lam = law[3];
  mu = law[5];
  terms_1 = new Float64Array(c);
  for (k = 0; k < c; k++) {
    terms_1[k] = log_term(k, lam / mu);
  }
  part_1 = log_sum(terms_1, c);
  return log_term(c, lam / mu) + Math.log(mu * c) - log_add(log_term(c, lam / mu) +
      Math.log(mu * c / (mu * c - lam)), part_1) - (mu * c - lam) * x;
}

// Of (exp(-first x) - exp(-second x)) / (second - first), or of its limit.
function log_between(first, second, x) {
  let gap;
  gap = Math.max(Math.abs(first - second) * x, 1e-300);
  return Math.log(x) + Math.log(-Math.expm1(-gap) / gap) - Math.min(first, second) * x;
}

function log_queue_sojourn_time_density(law, x) {
  let c, lam, mu, terms_1, k, part_1;
  c = law[1];
  lam = law[3];
  mu = law[5];
  terms_1 = new Float64Array(c);
  for (k = 0; k < c; k++) {
    terms_1[k] = log_term(k, lam / mu);
  }
  part_1 = log_sum(terms_1, c);
  return log_add(Math.log(mu) + part_1 - log_add(log_term(c, lam / mu) +
      Math.log(mu * c / (mu * c - lam)), part_1) - mu * x, log_term(c, lam / mu) +
      Math.log(c) + log_between(mu, c * mu - lam, x) +
      2 * Math.log(mu) - log_add(log_term(c, lam / mu) +
      Math.log(mu * c / (mu * c - lam)), part_1));
}

function log_density(law, x) {
  if (law[0] === 1) {
    return log_cyclic_cycle_time_density(law, x);
  }
  if (law[0] === 2) {
    return log_cyclic_interoutput_time_density(law, x);
  }
  if (law[0] === 3) {
    return log_cyclic_time_to_empty_density(law, x);
  }
  if (law[0] === 4) {
    return log_tandem_flow_time_density(law, x);
  }
  if (law[0] === 5) {
    return log_tandem_time_to_empty_density(law, x);
  }
  if (law[0] === 6) {
    return log_tandem_time_to_empty_given_density(law, x);
  }
  if (law[0] === 7) {
    return log_queue_waiting_time_density(law, x);
  }
  if (law[0] === 8) {
    return log_queue_sojourn_time_density(law, x);
  }
  return -Infinity;
}

function law_logpdf(law, x) {
  let y;
  y = Math.max(x * law[4], 1e-300);
  if (law[0] === 0 || Number.isNaN(x)) {
    return NaN;
  }
  if (x < 0 || (x === 0 && log_density(law, 1e-200) > log_density(law, 1e-210) + 1)) {
    return -Infinity;
  }
  return log_density(law, Math.min(y, 1e+100)) * Math.max(y / 1e+100, 1) + Math.log(law[4]);
}

function law_pdf(law, x) {
  return Math.exp(law_logpdf(law, x));
}

function chance(odds) {
  let tiny;
  tiny = Math.exp(-Math.abs(odds));
  if (odds > 0) {
    return 1 / (1 + tiny);
  }
  return tiny / (1 + tiny);
}

function log_cyclic_cycle_time_survival(law, x) {
  let M, c, p, terms_1, terms_2, j, k, part_1, part_2;
  M = law[1];
  c = law[2];
  p = phases(law, x);
  terms_1 = new Float64Array(c);
  terms_2 = new Float64Array(M);
  for (j = 1; j < M + 1; j++) {
    for (k = 0; k < c; k++) {
      terms_1[k] = log_term(k, x) + log_H(law, c - k - 1, j);
    }
    part_1 = log_sum(terms_1, c);
    terms_2[j - 1] = p[j - 1] + part_1 - law[5] * x;
  }
  part_2 = log_sum(terms_2, M);
  return part_2 - log_H(law, c - 1, 1);
}

function log_cyclic_interoutput_time_survival(law, x) {
  let M, c, p, terms_1, j, part_1;
  M = law[1];
  c = law[2];
  p = phases(law, x);
  terms_1 = new Float64Array(M);
  for (j = 1; j < M + 1; j++) {
    terms_1[j - 1] = p[j - 1] + log_H(law, c - 1, j) - law[5] * x;
  }
  part_1 = log_sum(terms_1, M);
  return part_1 - log_H(law, c - 1, 1);
}

function log_cyclic_time_to_empty_survival(law, x) {
  let M, N, p, terms_1, terms_2, j, k, part_1, part_2;
  M = law[1];
  N = law[2];
  p = phases(law, x);
  terms_1 = new Float64Array(N);
  terms_2 = new Float64Array(M);
  for (j = 1; j < M + 1; j++) {
    for (k = 0; k < N; k++) {
      terms_1[k] = log_term(k, x) + log_H(law, N - k, j);
    }
    part_1 = log_sum(terms_1, N);
    terms_2[j - 1] = p[j - 1] + part_1 - law[5] * x;
  }
  part_2 = log_sum(terms_2, M);
  return part_2 - log_H(law, N, 1);
}

function log_tandem_flow_time_survival(law, x) {
  let M, lam, p, terms_1, j, part_1, m, sum_1, part_2;
  M = law[1];
  lam = law[3];
  p = phases(law, x);
  terms_1 = new Float64Array(M);
  for (j = 1; j < M + 1; j++) {
    terms_1[j - 1] = log_T(law, 0, j) + p[j - 1] - (law[5] - lam) * x;
  }
  part_1 = log_sum(terms_1, M);
  sum_1 = 0;
  for (m = 1; m < M + 1; m++) {
    sum_1 = sum_1 + Math.log((law[m + 4] - lam) / law[m + 4]);
  }
  part_2 = sum_1;
  return part_1 + part_2;
}

function log_tandem_time_to_empty_survival(law, x) {
  let M, lam, p, terms_1, j, part_1, m, sum_1, part_2;
  M = law[1];
  lam = law[3];
  p = phases(law, x);
  terms_1 = new Float64Array(M);
  for (j = 1; j < M + 1; j++) {
    terms_1[j - 1] = log_T(law, 1, j) + p[j - 1] - (law[5] - lam) * x;
  }
  part_1 = log_sum(terms_1, M);
  sum_1 = 0;
  for (m = 1; m < M + 1; m++) {
    sum_1 = sum_1 + Math.log((law[m + 4] - lam) / law[m + 4]);
  }
  part_2 = sum_1;
  return part_1 + part_2;
}

function log_tandem_time_to_empty_given_survival(law, x) {
  let M, N, lam, p, terms_1, terms_2, j, k, part_1, part_2;
  M = law[1];
  N = law[2];
  lam = law[3];
  p = phases(law, x);
  terms_1 = new Float64Array(N);
  terms_2 = new Float64Array(M);
  for (j = 1; j < M + 1; j++) {
    for (k = 0; k < N; k++) {
      terms_1[k] = log_term(k, lam * x) + log_T(law, N - k, j);
    }
    part_1 = log_sum(terms_1, N);
    terms_2[j - 1] = log_add(log_T(law, 1, j) + log_poisson_tail(N, lam * x) - (law[5] -
        lam) * x, part_1 - law[5] * x) + p[j - 1];
  }
  part_2 = log_sum(terms_2, M);
  return part_2 - log_T(law, N, 1);
}

function log_queue_waiting_time_survival(law, x) {
  let c, lam, mu, terms_1, k, part_1;
  c = law[1];
  lam = law[3];
  mu = law[5];
  terms_1 = new Float64Array(c);
  for (k = 0; k < c; k++) {
    terms_1[k] = log_term(k, lam / mu);
  }
  part_1 = log_sum(terms_1, c);
  return log_term(c, lam / mu) + Math.log(mu * c / (mu * c - lam)) -
      log_add(log_term(c, lam / mu) + Math.log(mu * c / (mu * c - lam)), part_1) - (mu * c -
      lam) * x;
}

function log_queue_sojourn_time_survival(law, x) {
  let c, lam, mu, terms_1, k, part_1;
  c = law[1];
  lam = law[3];
  mu = law[5];
  terms_1 = new Float64Array(c);
  for (k = 0; k < c; k++) {
    terms_1[k] = log_term(k, lam / mu);
  }
  part_1 = log_sum(terms_1, c);
  return log_add(-mu * x, log_term(c, lam / mu) + Math.log(c / (mu * c - lam)) +
      log_between(mu, c * mu - lam, x) + 2 * Math.log(mu) - log_add(log_term(c, lam / mu) +
      Math.log(mu * c / (mu * c - lam)), part_1));
}

function log_survival(law, x) {
  if (law[0] === 1) {
    return log_cyclic_cycle_time_survival(law, x);
  }
  if (law[0] === 2) {
    return log_cyclic_interoutput_time_survival(law, x);
  }
  if (law[0] === 3) {
    return log_cyclic_time_to_empty_survival(law, x);
  }
  if (law[0] === 4) {
    return log_tandem_flow_time_survival(law, x);
  }
  if (law[0] === 5) {
    return log_tandem_time_to_empty_survival(law, x);
  }
  if (law[0] === 6) {
    return log_tandem_time_to_empty_given_survival(law, x);
  }
  if (law[0] === 7) {
    return log_queue_waiting_time_survival(law, x);
  }
  if (law[0] === 8) {
    return log_queue_sojourn_time_survival(law, x);
  }
  return -Infinity;
}

function log_upper(law, x) {
  let y, value;
  y = Math.max(x * law[4], 1e-300);
  if (law[0] === 0 || Number.isNaN(x)) {
    return NaN;
  }
  if (x < 0) {
    return 0;
  }
  value = log_survival(law, Math.min(y, 1e+100)) * Math.max(y / 1e+100, 1);
  if (value > 0) {
    return 0;
  }
  return value;
}

function log_tandem_time_to_empty_atom(law, x) {
  let M, lam, m, sum_1, part_1;
  M = law[1];
  lam = law[3];
  sum_1 = 0;
  for (m = 1; m < M + 1; m++) {
    sum_1 = sum_1 + Math.log((law[m + 4] - lam) / law[m + 4]);
  }
  part_1 = sum_1;
  return part_1;
}

function log_queue_waiting_time_atom(law, x) {
  let c, lam, mu, terms_1, k, part_1;
  c = law[1];
  lam = law[3];
  mu = law[5];
  terms_1 = new Float64Array(c);
  for (k = 0; k < c; k++) {
    terms_1[k] = log_term(k, lam / mu);
  }
  part_1 = log_sum(terms_1, c);
  return part_1 - log_add(log_term(c, lam / mu) + Math.log(mu * c / (mu * c - lam)), part_1);
}

function log_atom(law) {
  if (law[0] === 5) {
    return log_tandem_time_to_empty_atom(law, 0);
  }
  if (law[0] === 7) {
    return log_queue_waiting_time_atom(law, 0);
  }
  return -Infinity;
}

// Of y^order times the density, by the tanh-sinh rule, halving its step until it settles.
function log_integral(law, low, high, order) {
  let total, estimate, level, step, last, k, share, weight, y, previous;
  total = -Infinity;
  estimate = Infinity;
  for (level = 0; level < 8; level++) {
    step = 0.25 / Math.pow(2.0, level);
    last = Math.floor(3.25 / step);
    for (k = -last; k < last + 1; k++) {
      if (level === 0 || k !== 2 * Math.floor(k / 2)) {
        share = 1 / (1 + Math.exp(-Math.PI * Math.sinh(k * step)));
        weight = Math.PI * Math.cosh(k * step) * share / (1 +
            Math.exp(Math.PI * Math.sinh(k * step)));
        y = Math.max(low + (high - low) * share, 1e-305);
        total = log_add(total, log_density(law, y) + order * Math.log(y) + Math.log(weight));
      }
    }
    previous = estimate;
    estimate = total + Math.log(step * (high - low));
    if (Math.abs(estimate - previous) < 1e-10 + 1e-14 * Math.abs(estimate)) {
      return estimate;
    }
  }
  return NaN;
}

function log_odds(law, x) {
  let upper, lower;
  upper = log_upper(law, x);
  if (!(upper > Math.log(0.9))) {
    return log_complement(upper) - upper;
  }
  if (x < 0) {
    return -Infinity;
  }
  lower = log_atom(law);
  if (x * law[4] > 1e-285) {
    lower = log_add(log_integral(law, 0, x * law[4], 0), lower);
  }
  if (Number.isNaN(lower)) {
    return NaN;
  }
  return lower - log_complement(lower);
}

function law_cdf(law, x) {
  return chance(log_odds(law, x));
}

function log_chance(odds) {
  if (Number.isNaN(odds)) {
    return NaN;
  }
  return 0 - log_add(0, -odds);
}

function law_logcdf(law, x) {
  return log_chance(log_odds(law, x));
}

function law_sf(law, x) {
  return Math.exp(log_upper(law, x));
}

function law_logsf(law, x) {
  return log_chance(-log_odds(law, x));
}

function least(law) {
  return 0;
}

function typical(law) {
  if (law[2] === 0) {
    return 1 / (law[4] * Math.min(law[5], law[1] * law[5] - law[3]));
  }
  return (law[1] + law[2]) / (law[4] * (law[5] - law[3]));
}

function greatest(law) {
  return Infinity;
}

// The least x at which the log odds reach the target, by Newton's method within a bracket.
function law_quantile(law, target) {
  let start, odds, low, high, y, turn, slope, step;
  start = least(law);
  odds = log_odds(law, start);
  if (Number.isNaN(target) || Number.isNaN(odds)) {
    return NaN;
  }
  if (target <= odds + 1e-15) {
    return start;
  }
  if (target === Infinity) {
    return greatest(law);
  }
  low = 0.0;
  high = Infinity;
  y = typical(law);
  for (turn = 0; turn < 300; turn++) {
    odds = log_odds(law, start + y);
    if (odds < target || (Number.isNaN(odds) && y < typical(law))) {
      low = y;
    } else {
      high = y;
    }
    if (low >= high * (1 - 1e-14) || high < 1e-300) {
      break;
    }
    slope = law_logpdf(law, start + y) + Math.log(y) - log_chance(odds) - log_chance(-odds);
    step = (target - odds) * Math.exp(-slope);
    if (Math.abs(step) < 1e-10 && Math.abs(target - odds) < 0.0001 * (1 + Math.abs(target))) {
      return start + y * (1 + step);
    }
    if (step > 1 || (odds > 1 && step > -0.9)) {
      step = Math.log1p(step);
    }
    y = y * Math.exp(Math.min(Math.max(step, -50), 20));
    if (Number.isNaN(step) || !(low < y && y < high)) {
      y = Math.sqrt(Math.max(low, high / 10000.0)) * Math.sqrt(high);
      if (high === Infinity) {
        y = 100 * low;
      }
    }
  }
  if (Number.isNaN(log_odds(law, start + low)) || Number.isNaN(log_odds(law, start + high))) {
    return NaN;
  }
  return start + high;
}

function odds_of(p) {
  if (!(0 <= p && p <= 1)) {
    return NaN;
  }
  return Math.log(p) - Math.log1p(-p);
}

function law_ppf(law, p) {
  return law_quantile(law, odds_of(p));
}

function law_isf(law, p) {
  return law_quantile(law, -odds_of(p));
}

// The range is cut at the median, and where a share of e^-45 is left, apart from the atom.
function law_mean(law) {
  let spread, middle, high;
  spread = log_upper(law, 0);
  if (Number.isNaN(spread)) {
    return NaN;
  }
  middle = law_quantile(law, log_complement(spread - Math.log(2)) - spread + Math.log(2)) * law[4];
  high = law_quantile(law, 45 - spread) * law[4];
  return (Math.exp(log_integral(law, 0, middle, 1)) +
      Math.exp(log_integral(law, middle, high, 1))) / law[4];
}

// Dividing by it rounds nothing, and keeps the logarithms small.
function power_of_two(value) {
  return Math.pow(2.0, Math.floor(Math.log(value) / Math.log(2) + 0.5));
}

function is_count(value, low, high) {
  return (low <= value && value <= high) && Math.floor(value) === value;
}

function is_rate(value) {
  return 1e-100 <= value && value <= 1e+100;
}

// A cycle has an arrival rate of 0. The table holds Buzen's recursion, diagonal by diagonal.
function line_law(kind, rates, M, degree, arrival_rate) {
  let j, i, min_1, slowest, max_1, unit, size, law, sum_1, rank, ratios, d, here, before;
  if (!((1 <= M && M <= 1000) && is_count(degree, 1, Math.min(100000.0, 20000000.0 / M)))) {
    return new Float64Array(5);
  }
  for (j = 0; j < M; j++) {
    if (!is_rate(rates[j])) {
      return new Float64Array(5);
    }
  }
  min_1 = Infinity;
  for (i = 0; i < M; i++) {
    min_1 = Math.min(min_1, rates[i]);
  }
  slowest = min_1;
  max_1 = -Infinity;
  for (i = 0; i < M; i++) {
    max_1 = Math.max(max_1, rates[i]);
  }
  if (max_1 > 1000000000000.0 * slowest || arrival_rate > (1 - 1e-09) * slowest) {
    return new Float64Array(5);
  }
  unit = power_of_two(slowest);
  size = 5 + M + (degree + M + 1) * (M + 1);
  law = new Float64Array(size);
  law[0] = kind;
  law[1] = M;
  law[2] = degree;
  law[3] = arrival_rate / unit;
  law[4] = unit;
  for (j = 0; j < M; j++) {
    sum_1 = 0;
    for (i = 0; i < M; i++) {
      sum_1 = sum_1 + ((rates[i] < rates[j]) + (rates[i] === rates[j]) * (i < j));
    }
    rank = sum_1;
    law[5 + rank] = rates[j] / unit;
  }
  ratios = new Float64Array(M);
  for (i = 0; i < M; i++) {
    ratios[i] = Math.log(law[5] / law[4 + M - i]);
  }
  for (d = 0; d < degree + M + 1; d++) {
    here = 5 + M + d * (M + 1);
    before = here - M - 1;
    if (d === 0) {
      for (i = 0; i < M; i++) {
        law[here + 1 + i] = ratios[i] - Infinity;
      }
    } else {
      law[here] = -Infinity;
      for (i = 0; i < M; i++) {
        law[here + 1 + i] = log_add(law[before + i], law[before + i + 1] + ratios[i]);
      }
    }
    if (1 <= d && d <= M) {
      law[here + d] = law[here + d] - Math.log((law[5 + M - d] - law[3]) / law[5 + M - d]);
    }
  }
  return law;
}

function new_cyclic_cycle_time(rates, stations, customers) {
  return line_law(1, rates, stations, customers, 0);
}

function new_cyclic_interoutput_time(rates, stations, customers) {
  if (customers === 1) {
    return new_cyclic_cycle_time(rates, stations, 1);
  }
  return line_law(2, rates, stations, customers, 0);
}

function new_cyclic_time_to_empty(rates, stations, customers) {
  return line_law(3, rates, stations, customers, 0);
}

function tandem_law(kind, rates, M, degree, arrival_rate) {
  if (!is_rate(arrival_rate)) {
    return new Float64Array(5);
  }
  return line_law(kind, rates, M, degree, arrival_rate);
}

function new_tandem_flow_time(rates, stations, arrival_rate) {
  return tandem_law(4, rates, stations, 1, arrival_rate);
}

function new_tandem_time_to_empty(rates, stations, arrival_rate) {
  return tandem_law(5, rates, stations, 1, arrival_rate);
}

function new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least) {
  if (at_least === 0) {
    return new_tandem_time_to_empty(rates, stations, arrival_rate);
  }
  return tandem_law(6, rates, stations, at_least, arrival_rate);
}

function queue_law(kind, arrival_rate, rate, servers) {
  let law;
  law = new Float64Array(6);
  if (is_rate(arrival_rate) && is_rate(rate) && is_count(servers, 1, 100000.0)) {
    if (arrival_rate <= (1 - 1e-09) * servers * rate) {
      law[0] = kind;
      law[1] = servers;
      law[4] = power_of_two(rate);
      law[3] = arrival_rate / law[4];
      law[5] = rate / law[4];
    }
  }
  return law;
}

function new_queue_waiting_time(arrival_rate, rate, servers) {
  return queue_law(7, arrival_rate, rate, servers);
}

function new_queue_sojourn_time(arrival_rate, rate, servers) {
  return queue_law(8, arrival_rate, rate, servers);
}

function log_throughput(law, x) {
  let c;
  c = law[2];
  return -log_H(law, c, 1) + log_H(law, c - 1, 1);
}

function rounds(rates, stations, customers) {
  let law;
  law = new_cyclic_cycle_time(rates, stations, customers);
  if (law[0] === 0) {
    return NaN;
  }
  return Math.exp(log_throughput(law, 0)) * law[4];
}

function log_constant(law, x) {
  let c;
  c = law[2];
  return log_H(law, c, 1);
}

function log_G(rates, stations, customers) {
  let law;
  law = new_cyclic_cycle_time(rates, stations, customers);
  if (law[0] === 0) {
    return NaN;
  }
  return log_constant(law, 0) - customers * Math.log(law[4]);
}

/**
 * @typedef {object} Law
 * @property {(x: number) => number} pdf
 * @property {(x: number) => number} logpdf
 * @property {(x: number) => number} cdf
 * @property {(x: number) => number} logcdf
 * @property {(x: number) => number} sf
 * @property {(x: number) => number} logsf
 * @property {(p: number) => number} ppf
 * @property {(p: number) => number} isf
 * @property {() => number} mean
 */
function as_law(law) {
  if (law[0] === 0) {
    throw new RangeError("give positive rates, whole counts and a stable load, within the limits");
  }
  return Object.freeze({
    pdf: (x) => law_pdf(law, numbers(x)),
    logpdf: (x) => law_logpdf(law, numbers(x)),
    cdf: (x) => law_cdf(law, numbers(x)),
    logcdf: (x) => law_logcdf(law, numbers(x)),
    sf: (x) => law_sf(law, numbers(x)),
    logsf: (x) => law_logsf(law, numbers(x)),
    ppf: (x) => law_ppf(law, numbers(x)),
    isf: (x) => law_isf(law, numbers(x)),
    mean: () => law_mean(law),
  });
}

/** Anything but a number, or a list of them, becomes NaN. */
function numbers(value, isList = false) {
  if (isList) return Array.from(value ?? [], (item) => numbers(item));
  return typeof value === "number" ? value : NaN;
}

/**
 * The time of one round of a cyclic network.
 * @param {ArrayLike<number>} rates
 * @param {number} customers
 * @returns {Law}
 */
export function cyclicCycleTime(rates, customers) {
  if (arguments.length > 2) throw new RangeError("too many parameters");
  rates = numbers(rates, true);
  customers = numbers(customers);
  return as_law(new_cyclic_cycle_time(rates, rates.length, customers));
}

/**
 * The time between two departures from one station of a cyclic network.
 * @param {ArrayLike<number>} rates
 * @param {number} customers
 * @returns {Law}
 */
export function cyclicInteroutputTime(rates, customers) {
  if (arguments.length > 2) throw new RangeError("too many parameters");
  rates = numbers(rates, true);
  customers = numbers(customers);
  return as_law(new_cyclic_interoutput_time(rates, rates.length, customers));
}

/**
 * The time for a cyclic network in equilibrium to drain once its loop is cut.
 * @param {ArrayLike<number>} rates
 * @param {number} customers
 * @returns {Law}
 */
export function cyclicTimeToEmpty(rates, customers) {
  if (arguments.length > 2) throw new RangeError("too many parameters");
  rates = numbers(rates, true);
  customers = numbers(customers);
  return as_law(new_cyclic_time_to_empty(rates, rates.length, customers));
}

/**
 * The time of a customer in a tandem network.
 * @param {ArrayLike<number>} rates
 * @param {number} arrivalRate
 * @returns {Law}
 */
export function tandemFlowTime(rates, arrivalRate) {
  if (arguments.length > 2) throw new RangeError("too many parameters");
  rates = numbers(rates, true);
  arrivalRate = numbers(arrivalRate);
  return as_law(new_tandem_flow_time(rates, rates.length, arrivalRate));
}

/**
 * The time for a tandem network in equilibrium to drain once arrivals stop.
 * @param {ArrayLike<number>} rates
 * @param {number} arrivalRate
 * @returns {Law}
 */
export function tandemTimeToEmpty(rates, arrivalRate) {
  if (arguments.length > 2) throw new RangeError("too many parameters");
  rates = numbers(rates, true);
  arrivalRate = numbers(arrivalRate);
  return as_law(new_tandem_time_to_empty(rates, rates.length, arrivalRate));
}

/**
 * The time for a tandem network to drain, given that it holds `at_least` customers or more.
 * @param {ArrayLike<number>} rates
 * @param {number} arrivalRate
 * @param {number} atLeast
 * @returns {Law}
 */
export function tandemTimeToEmptyGiven(rates, arrivalRate, atLeast) {
  if (arguments.length > 3) throw new RangeError("too many parameters");
  rates = numbers(rates, true);
  arrivalRate = numbers(arrivalRate);
  atLeast = numbers(atLeast);
  return as_law(new_tandem_time_to_empty_given(rates, rates.length, arrivalRate, atLeast));
}

/**
 * The wait for service in an M/M/c queue.
 * @param {number} arrivalRate
 * @param {number} rate
 * @param {number} servers
 * @returns {Law}
 */
export function queueWaitingTime(arrivalRate, rate, servers) {
  if (arguments.length > 3) throw new RangeError("too many parameters");
  arrivalRate = numbers(arrivalRate);
  rate = numbers(rate);
  servers = numbers(servers);
  return as_law(new_queue_waiting_time(arrivalRate, rate, servers));
}

/**
 * The wait and the service in an M/M/c queue.
 * @param {number} arrivalRate
 * @param {number} rate
 * @param {number} servers
 * @returns {Law}
 */
export function queueSojournTime(arrivalRate, rate, servers) {
  if (arguments.length > 3) throw new RangeError("too many parameters");
  arrivalRate = numbers(arrivalRate);
  rate = numbers(rate);
  servers = numbers(servers);
  return as_law(new_queue_sojourn_time(arrivalRate, rate, servers));
}

/**
 * Rounds completed in a unit of time.
 * @param {ArrayLike<number>} rates
 * @param {number} customers
 * @returns {number}
 */
export function cyclicThroughput(rates, customers) {
  rates = numbers(rates, true);
  customers = numbers(customers);
  return rounds(rates, rates.length, customers);
}

/**
 * The natural logarithm of G.
 * @param {ArrayLike<number>} rates
 * @param {number} customers
 * @returns {number}
 */
export function cyclicLogNormalizingConstant(rates, customers) {
  rates = numbers(rates, true);
  customers = numbers(customers);
  return log_G(rates, rates.length, customers);
}
