// Written by symq. Changes are lost when it is written again.

#include <math.h>
#include <stdlib.h>

#include "passage_times.h"

static double squared_length(double re, double im) {
    return re * re + im * im;
}

// log(p(j, x)) + x times the slowest rate, for each station j. Each is an integral of its transform
// along a hyperbola near the saddle point, in complex numbers written out.
static double *phases(const double *law, double x) {
    double level, reach, crossing, width, scale, distance, w, sum_1;
    int M, k, done, last, n, j;
    double *logs, *u, *re, *im, *turned, *across, *up;
    M = (int)law[1];
    logs = (double *)calloc(M, sizeof(double));
    if (!logs) { return NULL; }
    u = (double *)calloc(100, sizeof(double));
    if (!u) { free(logs); return NULL; }
    for (k = 0; k < 100; k++) {
        u[k] = (double)k / 16;
    }
    re = (double *)calloc(100, sizeof(double));
    if (!re) { free(logs); free(u); return NULL; }
    im = (double *)calloc(100, sizeof(double));
    if (!im) { free(logs); free(u); free(re); return NULL; }
    turned = (double *)calloc(100, sizeof(double));
    if (!turned) { free(logs); free(u); free(re); free(im); return NULL; }
    across = (double *)calloc(100, sizeof(double));
    if (!across) { free(logs); free(u); free(re); free(im); free(turned); return NULL; }
    for (k = 0; k < 100; k++) {
        across[k] = sin(0.39) * (1 - cosh(u[k]));
    }
    up = (double *)calloc(100, sizeof(double));
    if (!up) { free(logs); free(u); free(re); free(im); free(turned); free(across); return NULL; }
    for (k = 0; k < 100; k++) {
        up[k] = cos(0.39) * sinh(u[k]);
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
            width = 2 * sqrt(crossing);
            n = (int)fmin(100, 1 + floor(16 * log(2 + (210 + (double)M / 2) / width)));
            for (k = 0; k < n; k++) {
                turned[k] = exp(width * across[k]) * width / 16 / 3.141592653589793 / (1 +
                    (k == 0));
            }
            for (k = 0; k < n; k++) {
                re[k] = turned[k] * cos(width * up[k]) * cos(0.39) * cosh(u[k]) -
                    turned[k] * sin(width * up[k]) * tan(0.39) * up[k];
            }
            for (k = 0; k < n; k++) {
                im[k] = turned[k] * sin(width * up[k]) * cos(0.39) * cosh(u[k]) +
                    turned[k] * cos(width * up[k]) * tan(0.39) * up[k];
            }
            scale = crossing;
            for (j = 0; j < last; j++) {
                distance = crossing + (law[5 + j] - law[5]) * x;
                scale = scale - log(distance);
                if (j > 0) {
                    scale = scale + log(law[4 + j] * x);
                }
                w = width / distance;
                for (k = 0; k < n; k++) {
                    turned[k] = re[k] * (1 + w * across[k]) + im[k] * w * up[k];
                }
                for (k = 0; k < n; k++) {
                    im[k] = (im[k] * (1 + w * across[k]) -
                        re[k] * w * up[k]) / squared_length(1 + w * across[k], w * up[k]);
                }
                for (k = 0; k < n; k++) {
                    re[k] = turned[k] / squared_length(1 + w * across[k], w * up[k]);
                }
                if (j >= done) {
                    sum_1 = 0;
                    for (k = 0; k < n; k++) {
                        sum_1 = sum_1 + re[k];
                    }
                    logs[j] = scale + log(sum_1);
                }
            }
            done = last;
        }
    }
    free(u);
    free(re);
    free(im);
    free(turned);
    free(across);
    free(up);
    return logs;
}

static double log_H(const double *law, int n, int j) {
    int M;
    M = (int)law[1];
    return law[5 + M + (n + M + 1 - j) * (M + 1) + M + 1 - j] - n * log(law[5]);
}

// log(x^k / k!), by Stirling's series for (k + 8)!, with no term much larger than the whole.
static double log_term(double k, double x) {
    double n, r, series, shift;
    n = k + 8;
    r = 1 / (n * n);
    series = 1.0 / 1260 - r * (1.0 / 1680 - r * (1.0 / 1188 - r * 691 / 360360));
    series = (1.0 / 12 - r * (1.0 / 360 - r * series)) / n;
    shift = (k + 1) * (k + 2) * (k + 3) * (k + 4) * (k + 5) * (k + 6) * (k + 7) * r * r * r / n;
    return k * log(x / n) + n - log(2 * 3.141592653589793 * n) / 2 - series + log(shift);
}

static double log_cyclic_cycle_time_density(const double *law, double x) {
    double result;
    int M, c;
    double *p;
    M = (int)law[1];
    c = (int)law[2];
    p = phases(law, x);
    if (!p) { return NAN; }
    result = log_term(c - 1, x) + log(law[M + 4]) + p[M - 1] - log_H(law, c - 1, 1) - law[5] * x;
    free(p);
    return result;
}

static double log_sum(const double *terms, int count) {
    double max_1, top, sum_1;
    int k;
    max_1 = -INFINITY;
    for (k = 0; k < count; k++) {
        max_1 = fmax(max_1, terms[k]);
    }
    top = fmax(max_1, -1e+300);
    sum_1 = 0;
    for (k = 0; k < count; k++) {
        sum_1 = sum_1 + exp(terms[k] - top);
    }
    return top + log(sum_1);
}

static double log_cyclic_interoutput_time_density(const double *law, double x) {
    double part_1, result;
    int M, c, j;
    double *p, *terms_1;
    M = (int)law[1];
    c = (int)law[2];
    p = phases(law, x);
    if (!p) { return NAN; }
    terms_1 = (double *)calloc(M, sizeof(double));
    if (!terms_1) { free(p); return NAN; }
    for (j = 1; j < M + 1; j++) {
        terms_1[j - 1] = p[j - 1] + log_H(law, c - 2, j) - law[5] * x;
    }
    part_1 = log_sum(terms_1, M);
    result = part_1 - log_H(law, c - 1, 1);
    free(p);
    free(terms_1);
    return result;
}

static double log_cyclic_time_to_empty_density(const double *law, double x) {
    double part_1, result;
    int M, N, j;
    double *p, *terms_1;
    M = (int)law[1];
    N = (int)law[2];
    p = phases(law, x);
    if (!p) { return NAN; }
    terms_1 = (double *)calloc(M, sizeof(double));
    if (!terms_1) { free(p); return NAN; }
    for (j = 1; j < M + 1; j++) {
        terms_1[j - 1] = p[j - 1] - law[5] * x;
    }
    part_1 = log_sum(terms_1, M);
    result = part_1 + log_term(N - 1, x) - log_H(law, N, 1);
    free(p);
    free(terms_1);
    return result;
}

static double log_tandem_flow_time_density(const double *law, double x) {
    double lam, sum_1, part_1, result;
    int M, m;
    double *p;
    M = (int)law[1];
    lam = law[3];
    p = phases(law, x);
    if (!p) { return NAN; }
    sum_1 = 0;
    for (m = 1; m < M + 1; m++) {
        sum_1 = sum_1 + log((law[m + 4] - lam) / law[m + 4]);
    }
    part_1 = sum_1;
    result = log(law[M + 4]) + p[M - 1] + part_1 - (law[5] - lam) * x;
    free(p);
    return result;
}

static double log_tandem_time_to_empty_density(const double *law, double x) {
    double lam, part_1, sum_1, part_2, result;
    int M, j, m;
    double *p, *terms_1;
    M = (int)law[1];
    lam = law[3];
    p = phases(law, x);
    if (!p) { return NAN; }
    terms_1 = (double *)calloc(M, sizeof(double));
    if (!terms_1) { free(p); return NAN; }
    for (j = 1; j < M + 1; j++) {
        terms_1[j - 1] = p[j - 1] - (law[5] - lam) * x;
    }
    part_1 = log_sum(terms_1, M);
    sum_1 = 0;
    for (m = 1; m < M + 1; m++) {
        sum_1 = sum_1 + log((law[m + 4] - lam) / law[m + 4]);
    }
    part_2 = sum_1;
    result = part_1 + log(lam) + part_2;
    free(p);
    free(terms_1);
    return result;
}

// log(1 - exp(a)).
static double log_complement(double a) {
    if (a < -1) {
        return log1p(-exp(a));
    }
    return log(-expm1(a));
}

// Of the chance of n or more.
static double log_poisson_tail(int n, double mean) {
    double result;
    int count, first, k;
    double *terms;
    if (n == 0) {
        return 0;
    }
    count = (int)(50 + floor(10 * sqrt(n)));
    first = n;
    if (mean >= n) {
        count = (int)fmin(count, n);
        first = n - count;
    }
    terms = (double *)calloc(first + count - first, sizeof(double));
    if (!terms) { return NAN; }
    for (k = first; k < first + count; k++) {
        terms[k - first] = log_term(k, mean);
    }
    if (mean >= n) {
        result = log_complement(log_sum(terms, count) - mean);
        free(terms);
        return result;
    }
    result = log_sum(terms, count) - mean;
    free(terms);
    return result;
}

static double log_T(const double *law, int n, int j) {
    return log_H(law, n, j) + n * log(law[3]);
}

static double log_tandem_time_to_empty_given_density(const double *law, double x) {
    double lam, part_1, result;
    int M, N, j;
    double *p, *terms_1;
    M = (int)law[1];
    N = (int)law[2];
    lam = law[3];
    p = phases(law, x);
    if (!p) { return NAN; }
    terms_1 = (double *)calloc(M, sizeof(double));
    if (!terms_1) { free(p); return NAN; }
    for (j = 1; j < M + 1; j++) {
        terms_1[j - 1] = p[j - 1] - (law[5] - lam) * x;
    }
    part_1 = log_sum(terms_1, M);
    result = part_1 + log(lam) - log_T(law, N, 1) + log_poisson_tail(N - 1, lam * x);
    free(p);
    free(terms_1);
    return result;
}

static double log_add(double a, double b) {
    double top;
    top = fmax(a, b);
    return top + log1p(exp(fmin(a, b) - fmax(top, -1e+300)));
}

static double log_queue_waiting_time_density(const double *law, double x) {
    double lam, mu, part_1, result;
    int c, k;
    double *terms_1;
    c = (int)law[1];
    lam = law[3];
    mu = law[5];
    terms_1 = (double *)calloc(c, sizeof(double));
    if (!terms_1) { return NAN; }
    for (k = 0; k < c; k++) {
        terms_1[k] = log_term(k, lam / mu);
    }
    part_1 = log_sum(terms_1, c);
    result = log_term(c, lam / mu) + log(mu * c) - log_add(log_term(c, lam / mu) +
        log(mu * c / (mu * c - lam)), part_1) - (mu * c - lam) * x;
    free(terms_1);
    return result;
}

// Of (exp(-first x) - exp(-second x)) / (second - first), or of its limit.
static double log_between(double first, double second, double x) {
    double gap;
    gap = fmax(fabs(first - second) * x, 1e-300);
    return log(x) + log(-expm1(-gap) / gap) - fmin(first, second) * x;
}

static double log_queue_sojourn_time_density(const double *law, double x) {
    double lam, mu, part_1, result;
    int c, k;
    double *terms_1;
    c = (int)law[1];
    lam = law[3];
    mu = law[5];
    terms_1 = (double *)calloc(c, sizeof(double));
    if (!terms_1) { return NAN; }
    for (k = 0; k < c; k++) {
        terms_1[k] = log_term(k, lam / mu);
    }
    part_1 = log_sum(terms_1, c);
    result = log_add(log(mu) + part_1 - log_add(log_term(c, lam / mu) +
        log(mu * c / (mu * c - lam)), part_1) - mu * x, log_term(c, lam / mu) + log(c) +
        log_between(mu, c * mu - lam, x) + 2 * log(mu) - log_add(log_term(c, lam / mu) +
        log(mu * c / (mu * c - lam)), part_1));
    free(terms_1);
    return result;
}

static double log_density(const double *law, double x) {
    if (law[0] == 1) {
        return log_cyclic_cycle_time_density(law, x);
    }
    if (law[0] == 2) {
        return log_cyclic_interoutput_time_density(law, x);
    }
    if (law[0] == 3) {
        return log_cyclic_time_to_empty_density(law, x);
    }
    if (law[0] == 4) {
        return log_tandem_flow_time_density(law, x);
    }
    if (law[0] == 5) {
        return log_tandem_time_to_empty_density(law, x);
    }
    if (law[0] == 6) {
        return log_tandem_time_to_empty_given_density(law, x);
    }
    if (law[0] == 7) {
        return log_queue_waiting_time_density(law, x);
    }
    if (law[0] == 8) {
        return log_queue_sojourn_time_density(law, x);
    }
    return -INFINITY;
}

static double law_logpdf(const double *law, double x) {
    double y;
    y = fmax(x * law[4], 1e-300);
    if (law[0] == 0 || isnan(x)) {
        return NAN;
    }
    if (x < 0 || (x == 0 && log_density(law, 1e-200) > log_density(law, 1e-210) + 1)) {
        return -INFINITY;
    }
    return log_density(law, fmin(y, 1e+100)) * fmax(y / 1e+100, 1) + log(law[4]);
}

static double law_pdf(const double *law, double x) {
    return exp(law_logpdf(law, x));
}

static double chance(double odds) {
    double tiny;
    tiny = exp(-fabs(odds));
    if (odds > 0) {
        return 1 / (1 + tiny);
    }
    return tiny / (1 + tiny);
}

static double log_cyclic_cycle_time_survival(const double *law, double x) {
    double part_1, part_2, result;
    int M, c, j, k;
    double *p, *terms_1, *terms_2;
    M = (int)law[1];
    c = (int)law[2];
    p = phases(law, x);
    if (!p) { return NAN; }
    terms_1 = (double *)calloc(c, sizeof(double));
    if (!terms_1) { free(p); return NAN; }
    terms_2 = (double *)calloc(M, sizeof(double));
    if (!terms_2) { free(p); free(terms_1); return NAN; }
    for (j = 1; j < M + 1; j++) {
        for (k = 0; k < c; k++) {
            terms_1[k] = log_term(k, x) + log_H(law, c - k - 1, j);
        }
        part_1 = log_sum(terms_1, c);
        terms_2[j - 1] = p[j - 1] + part_1 - law[5] * x;
    }
    part_2 = log_sum(terms_2, M);
    result = part_2 - log_H(law, c - 1, 1);
    free(p);
    free(terms_1);
    free(terms_2);
    return result;
}

static double log_cyclic_interoutput_time_survival(const double *law, double x) {
    double part_1, result;
    int M, c, j;
    double *p, *terms_1;
    M = (int)law[1];
    c = (int)law[2];
    p = phases(law, x);
    if (!p) { return NAN; }
    terms_1 = (double *)calloc(M, sizeof(double));
    if (!terms_1) { free(p); return NAN; }
    for (j = 1; j < M + 1; j++) {
        terms_1[j - 1] = p[j - 1] + log_H(law, c - 1, j) - law[5] * x;
    }
    part_1 = log_sum(terms_1, M);
    result = part_1 - log_H(law, c - 1, 1);
    free(p);
    free(terms_1);
    return result;
}

static double log_cyclic_time_to_empty_survival(const double *law, double x) {
    double part_1, part_2, result;
    int M, N, j, k;
    double *p, *terms_1, *terms_2;
    M = (int)law[1];
    N = (int)law[2];
    p = phases(law, x);
    if (!p) { return NAN; }
    terms_1 = (double *)calloc(N, sizeof(double));
    if (!terms_1) { free(p); return NAN; }
    terms_2 = (double *)calloc(M, sizeof(double));
    if (!terms_2) { free(p); free(terms_1); return NAN; }
    for (j = 1; j < M + 1; j++) {
        for (k = 0; k < N; k++) {
            terms_1[k] = log_term(k, x) + log_H(law, N - k, j);
        }
        part_1 = log_sum(terms_1, N);
        terms_2[j - 1] = p[j - 1] + part_1 - law[5] * x;
    }
    part_2 = log_sum(terms_2, M);
    result = part_2 - log_H(law, N, 1);
    free(p);
    free(terms_1);
    free(terms_2);
    return result;
}

static double log_tandem_flow_time_survival(const double *law, double x) {
    double lam, part_1, sum_1, part_2, result;
    int M, j, m;
    double *p, *terms_1;
    M = (int)law[1];
    lam = law[3];
    p = phases(law, x);
    if (!p) { return NAN; }
    terms_1 = (double *)calloc(M, sizeof(double));
    if (!terms_1) { free(p); return NAN; }
    for (j = 1; j < M + 1; j++) {
        terms_1[j - 1] = log_T(law, 0, j) + p[j - 1] - (law[5] - lam) * x;
    }
    part_1 = log_sum(terms_1, M);
    sum_1 = 0;
    for (m = 1; m < M + 1; m++) {
        sum_1 = sum_1 + log((law[m + 4] - lam) / law[m + 4]);
    }
    part_2 = sum_1;
    result = part_1 + part_2;
    free(p);
    free(terms_1);
    return result;
}

static double log_tandem_time_to_empty_survival(const double *law, double x) {
    double lam, part_1, sum_1, part_2, result;
    int M, j, m;
    double *p, *terms_1;
    M = (int)law[1];
    lam = law[3];
    p = phases(law, x);
    if (!p) { return NAN; }
    terms_1 = (double *)calloc(M, sizeof(double));
    if (!terms_1) { free(p); return NAN; }
    for (j = 1; j < M + 1; j++) {
        terms_1[j - 1] = log_T(law, 1, j) + p[j - 1] - (law[5] - lam) * x;
    }
    part_1 = log_sum(terms_1, M);
    sum_1 = 0;
    for (m = 1; m < M + 1; m++) {
        sum_1 = sum_1 + log((law[m + 4] - lam) / law[m + 4]);
    }
    part_2 = sum_1;
    result = part_1 + part_2;
    free(p);
    free(terms_1);
    return result;
}

static double log_tandem_time_to_empty_given_survival(const double *law, double x) {
    double lam, part_1, part_2, result;
    int M, N, j, k;
    double *p, *terms_1, *terms_2;
    M = (int)law[1];
    N = (int)law[2];
    lam = law[3];
    p = phases(law, x);
    if (!p) { return NAN; }
    terms_1 = (double *)calloc(N, sizeof(double));
    if (!terms_1) { free(p); return NAN; }
    terms_2 = (double *)calloc(M, sizeof(double));
    if (!terms_2) { free(p); free(terms_1); return NAN; }
    for (j = 1; j < M + 1; j++) {
        for (k = 0; k < N; k++) {
            terms_1[k] = log_term(k, lam * x) + log_T(law, N - k, j);
        }
        part_1 = log_sum(terms_1, N);
        terms_2[j - 1] = log_add(log_T(law, 1, j) + log_poisson_tail(N, lam * x) - (law[5] -
            lam) * x, part_1 - law[5] * x) + p[j - 1];
    }
    part_2 = log_sum(terms_2, M);
    result = part_2 - log_T(law, N, 1);
    free(p);
    free(terms_1);
    free(terms_2);
    return result;
}

static double log_queue_waiting_time_survival(const double *law, double x) {
    double lam, mu, part_1, result;
    int c, k;
    double *terms_1;
    c = (int)law[1];
    lam = law[3];
    mu = law[5];
    terms_1 = (double *)calloc(c, sizeof(double));
    if (!terms_1) { return NAN; }
    for (k = 0; k < c; k++) {
        terms_1[k] = log_term(k, lam / mu);
    }
    part_1 = log_sum(terms_1, c);
    result = log_term(c, lam / mu) + log(mu * c / (mu * c - lam)) -
        log_add(log_term(c, lam / mu) + log(mu * c / (mu * c - lam)), part_1) - (mu * c - lam) * x;
    free(terms_1);
    return result;
}

static double log_queue_sojourn_time_survival(const double *law, double x) {
    double lam, mu, part_1, result;
    int c, k;
    double *terms_1;
    c = (int)law[1];
    lam = law[3];
    mu = law[5];
    terms_1 = (double *)calloc(c, sizeof(double));
    if (!terms_1) { return NAN; }
    for (k = 0; k < c; k++) {
        terms_1[k] = log_term(k, lam / mu);
    }
    part_1 = log_sum(terms_1, c);
    result = log_add(-mu * x, log_term(c, lam / mu) + log(c / (mu * c - lam)) +
        log_between(mu, c * mu - lam, x) + 2 * log(mu) - log_add(log_term(c, lam / mu) +
        log(mu * c / (mu * c - lam)), part_1));
    free(terms_1);
    return result;
}

static double log_survival(const double *law, double x) {
    if (law[0] == 1) {
        return log_cyclic_cycle_time_survival(law, x);
    }
    if (law[0] == 2) {
        return log_cyclic_interoutput_time_survival(law, x);
    }
    if (law[0] == 3) {
        return log_cyclic_time_to_empty_survival(law, x);
    }
    if (law[0] == 4) {
        return log_tandem_flow_time_survival(law, x);
    }
    if (law[0] == 5) {
        return log_tandem_time_to_empty_survival(law, x);
    }
    if (law[0] == 6) {
        return log_tandem_time_to_empty_given_survival(law, x);
    }
    if (law[0] == 7) {
        return log_queue_waiting_time_survival(law, x);
    }
    if (law[0] == 8) {
        return log_queue_sojourn_time_survival(law, x);
    }
    return -INFINITY;
}

static double log_upper(const double *law, double x) {
    double y, value;
    y = fmax(x * law[4], 1e-300);
    if (law[0] == 0 || isnan(x)) {
        return NAN;
    }
    if (x < 0) {
        return 0;
    }
    value = log_survival(law, fmin(y, 1e+100)) * fmax(y / 1e+100, 1);
    if (value > 0) {
        return 0;
    }
    return value;
}

static double log_tandem_time_to_empty_atom(const double *law, double x) {
    (void)x;
    double lam, sum_1, part_1;
    int M, m;
    M = (int)law[1];
    lam = law[3];
    sum_1 = 0;
    for (m = 1; m < M + 1; m++) {
        sum_1 = sum_1 + log((law[m + 4] - lam) / law[m + 4]);
    }
    part_1 = sum_1;
    return part_1;
}

static double log_queue_waiting_time_atom(const double *law, double x) {
    (void)x;
    double lam, mu, part_1, result;
    int c, k;
    double *terms_1;
    c = (int)law[1];
    lam = law[3];
    mu = law[5];
    terms_1 = (double *)calloc(c, sizeof(double));
    if (!terms_1) { return NAN; }
    for (k = 0; k < c; k++) {
        terms_1[k] = log_term(k, lam / mu);
    }
    part_1 = log_sum(terms_1, c);
    result = part_1 - log_add(log_term(c, lam / mu) + log(mu * c / (mu * c - lam)), part_1);
    free(terms_1);
    return result;
}

static double log_atom(const double *law) {
    if (law[0] == 5) {
        return log_tandem_time_to_empty_atom(law, 0);
    }
    if (law[0] == 7) {
        return log_queue_waiting_time_atom(law, 0);
    }
    return -INFINITY;
}

// Of y^order times the density, by the tanh-sinh rule, halving its step until it settles.
static double log_integral(const double *law, double low, double high, double order) {
    double total, estimate, step, share, weight, y, previous;
    int level, last, k;
    total = -INFINITY;
    estimate = INFINITY;
    for (level = 0; level < 8; level++) {
        step = 0.25 / pow(2.0, level);
        last = (int)floor(3.25 / step);
        for (k = -last; k < last + 1; k++) {
            if (level == 0 || k != 2 * floor((double)k / 2)) {
                share = 1 / (1 + exp(-3.141592653589793 * sinh(k * step)));
                weight = 3.141592653589793 * cosh(k * step) * share / (1 +
                    exp(3.141592653589793 * sinh(k * step)));
                y = fmax(low + (high - low) * share, 1e-305);
                total = log_add(total, log_density(law, y) + order * log(y) + log(weight));
            }
        }
        previous = estimate;
        estimate = total + log(step * (high - low));
        if (fabs(estimate - previous) < 1e-10 + 1e-14 * fabs(estimate)) {
            return estimate;
        }
    }
    return NAN;
}

static double log_odds(const double *law, double x) {
    double upper, lower;
    upper = log_upper(law, x);
    if (!(upper > log(0.9))) {
        return log_complement(upper) - upper;
    }
    if (x < 0) {
        return -INFINITY;
    }
    lower = log_atom(law);
    if (x * law[4] > 1e-285) {
        lower = log_add(log_integral(law, 0, x * law[4], 0), lower);
    }
    if (isnan(lower)) {
        return NAN;
    }
    return lower - log_complement(lower);
}

static double law_cdf(const double *law, double x) {
    return chance(log_odds(law, x));
}

static double log_chance(double odds) {
    if (isnan(odds)) {
        return NAN;
    }
    return 0 - log_add(0, -odds);
}

static double law_logcdf(const double *law, double x) {
    return log_chance(log_odds(law, x));
}

static double law_sf(const double *law, double x) {
    return exp(log_upper(law, x));
}

static double law_logsf(const double *law, double x) {
    return log_chance(-log_odds(law, x));
}

static double least(const double *law) {
    (void)law;
    return 0;
}

static double typical(const double *law) {
    if (law[2] == 0) {
        return 1 / (law[4] * fmin(law[5], law[1] * law[5] - law[3]));
    }
    return (law[1] + law[2]) / (law[4] * (law[5] - law[3]));
}

static double greatest(const double *law) {
    (void)law;
    return INFINITY;
}

// The least x at which the log odds reach the target, by Newton's method within a bracket.
static double law_quantile(const double *law, double target) {
    double start, odds, low, high, y, slope, step;
    int turn;
    start = least(law);
    odds = log_odds(law, start);
    if (isnan(target) || isnan(odds)) {
        return NAN;
    }
    if (target <= odds + 1e-15) {
        return start;
    }
    if (target == INFINITY) {
        return greatest(law);
    }
    low = 0.0;
    high = INFINITY;
    y = typical(law);
    for (turn = 0; turn < 300; turn++) {
        odds = log_odds(law, start + y);
        if (odds < target || (isnan(odds) && y < typical(law))) {
            low = y;
        } else {
            high = y;
        }
        if (low >= high * (1 - 1e-14) || high < 1e-300) {
            break;
        }
        slope = law_logpdf(law, start + y) + log(y) - log_chance(odds) - log_chance(-odds);
        step = (target - odds) * exp(-slope);
        if (fabs(step) < 1e-10 && fabs(target - odds) < 0.0001 * (1 + fabs(target))) {
            return start + y * (1 + step);
        }
        if (step > 1 || (odds > 1 && step > -0.9)) {
            step = log1p(step);
        }
        y = y * exp(fmin(fmax(step, -50), 20));
        if (isnan(step) || !(low < y && y < high)) {
            y = sqrt(fmax(low, high / 10000.0)) * sqrt(high);
            if (high == INFINITY) {
                y = 100 * low;
            }
        }
    }
    if (isnan(log_odds(law, start + low)) || isnan(log_odds(law, start + high))) {
        return NAN;
    }
    return start + high;
}

static double odds_of(double p) {
    if (!(0 <= p && p <= 1)) {
        return NAN;
    }
    return log(p) - log1p(-p);
}

static double law_ppf(const double *law, double p) {
    return law_quantile(law, odds_of(p));
}

static double law_isf(const double *law, double p) {
    return law_quantile(law, -odds_of(p));
}

// The range is cut at the median, and where a share of e^-45 is left, apart from the atom.
static double law_mean(const double *law) {
    double spread, middle, high;
    spread = log_upper(law, 0);
    if (isnan(spread)) {
        return NAN;
    }
    middle = law_quantile(law, log_complement(spread - log(2)) - spread + log(2)) * law[4];
    high = law_quantile(law, 45 - spread) * law[4];
    return (exp(log_integral(law, 0, middle, 1)) + exp(log_integral(law, middle, high,
        1))) / law[4];
}

// Dividing by it rounds nothing, and keeps the logarithms small.
static double power_of_two(double value) {
    return pow(2.0, floor(log(value) / log(2) + 0.5));
}

static int is_count(double value, double low, double high) {
    return (low <= value && value <= high) && floor(value) == value;
}

static int is_rate(double value) {
    return 1e-100 <= value && value <= 1e+100;
}

// A cycle has an arrival rate of 0. The table holds Buzen's recursion, diagonal by diagonal.
static double *line_law(int kind, const double *rates, int M, double degree, double arrival_rate) {
    double min_1, slowest, max_1, unit, sum_1, rank;
    int j, i, size, d, here, before;
    double *law, *ratios;
    if (!((1 <= M && M <= 1000) && is_count(degree, 1, fmin(100000.0, 20000000.0 / M)))) {
        return (double *)calloc(5, sizeof(double));
    }
    for (j = 0; j < M; j++) {
        if (!is_rate(rates[j])) {
            return (double *)calloc(5, sizeof(double));
        }
    }
    min_1 = INFINITY;
    for (i = 0; i < M; i++) {
        min_1 = fmin(min_1, rates[i]);
    }
    slowest = min_1;
    max_1 = -INFINITY;
    for (i = 0; i < M; i++) {
        max_1 = fmax(max_1, rates[i]);
    }
    if (max_1 > 1000000000000.0 * slowest || arrival_rate > (1 - 1e-09) * slowest) {
        return (double *)calloc(5, sizeof(double));
    }
    unit = power_of_two(slowest);
    size = 5 + M + ((int)degree + M + 1) * (M + 1);
    law = (double *)calloc(size, sizeof(double));
    if (!law) { return NULL; }
    law[0] = kind;
    law[1] = M;
    law[2] = degree;
    law[3] = arrival_rate / unit;
    law[4] = unit;
    for (j = 0; j < M; j++) {
        sum_1 = 0;
        for (i = 0; i < M; i++) {
            sum_1 = sum_1 + ((rates[i] < rates[j]) + (rates[i] == rates[j]) * (i < j));
        }
        rank = sum_1;
        law[5 + (int)rank] = rates[j] / unit;
    }
    ratios = (double *)calloc(M, sizeof(double));
    if (!ratios) { free(law); return NULL; }
    for (i = 0; i < M; i++) {
        ratios[i] = log(law[5] / law[4 + M - i]);
    }
    for (d = 0; d < (int)degree + M + 1; d++) {
        here = 5 + M + d * (M + 1);
        before = here - M - 1;
        if (d == 0) {
            for (i = 0; i < M; i++) {
                law[here + 1 + i] = ratios[i] - INFINITY;
            }
        } else {
            law[here] = -INFINITY;
            for (i = 0; i < M; i++) {
                law[here + 1 + i] = log_add(law[before + i], law[before + i + 1] + ratios[i]);
            }
        }
        if (1 <= d && d <= M) {
            law[here + d] = law[here + d] - log((law[5 + M - d] - law[3]) / law[5 + M - d]);
        }
    }
    free(ratios);
    return law;
}

static double *new_cyclic_cycle_time(const double *rates, int stations, double customers) {
    return line_law(1, rates, stations, customers, 0);
}

static double *new_cyclic_interoutput_time(const double *rates, int stations, double customers) {
    if (customers == 1) {
        return new_cyclic_cycle_time(rates, stations, 1);
    }
    return line_law(2, rates, stations, customers, 0);
}

static double *new_cyclic_time_to_empty(const double *rates, int stations, double customers) {
    return line_law(3, rates, stations, customers, 0);
}

static double *tandem_law(int kind, const double *rates, int M, double degree,
    double arrival_rate) {
    if (!is_rate(arrival_rate)) {
        return (double *)calloc(5, sizeof(double));
    }
    return line_law(kind, rates, M, degree, arrival_rate);
}

static double *new_tandem_flow_time(const double *rates, int stations, double arrival_rate) {
    return tandem_law(4, rates, stations, 1, arrival_rate);
}

static double *new_tandem_time_to_empty(const double *rates, int stations, double arrival_rate) {
    return tandem_law(5, rates, stations, 1, arrival_rate);
}

static double *new_tandem_time_to_empty_given(const double *rates, int stations,
    double arrival_rate, double at_least) {
    if (at_least == 0) {
        return new_tandem_time_to_empty(rates, stations, arrival_rate);
    }
    return tandem_law(6, rates, stations, at_least, arrival_rate);
}

static double *queue_law(int kind, double arrival_rate, double rate, double servers) {
    double *law;
    law = (double *)calloc(6, sizeof(double));
    if (!law) { return NULL; }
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

static double *new_queue_waiting_time(double arrival_rate, double rate, double servers) {
    return queue_law(7, arrival_rate, rate, servers);
}

static double *new_queue_sojourn_time(double arrival_rate, double rate, double servers) {
    return queue_law(8, arrival_rate, rate, servers);
}

static double log_throughput(const double *law, double x) {
    (void)x;
    int c;
    c = (int)law[2];
    return -log_H(law, c, 1) + log_H(law, c - 1, 1);
}

static double rounds(const double *rates, int stations, double customers) {
    double result;
    double *law;
    law = new_cyclic_cycle_time(rates, stations, customers);
    if (!law) { return NAN; }
    if (law[0] == 0) {
        free(law);
        return NAN;
    }
    result = exp(log_throughput(law, 0)) * law[4];
    free(law);
    return result;
}

static double log_constant(const double *law, double x) {
    (void)x;
    int c;
    c = (int)law[2];
    return log_H(law, c, 1);
}

static double log_G(const double *rates, int stations, double customers) {
    double result;
    double *law;
    law = new_cyclic_cycle_time(rates, stations, customers);
    if (!law) { return NAN; }
    if (law[0] == 0) {
        free(law);
        return NAN;
    }
    result = log_constant(law, 0) - customers * log(law[4]);
    free(law);
    return result;
}

static double once(double (*function)(const double *, double), double *law, double x) {
    double result = law ? function(law, x) : NAN;
    free(law);
    return result;
}

static double mean_of(const double *law, double x) {
    (void)x;
    return law_mean(law);
}

double cyclic_cycle_time_pdf(double x, const double *rates, int stations, int customers) {
    return once(law_pdf, rates ? new_cyclic_cycle_time(rates, stations, customers) : NULL, x);
}
double cyclic_cycle_time_logpdf(double x, const double *rates, int stations, int customers) {
    return once(law_logpdf, rates ? new_cyclic_cycle_time(rates, stations, customers) : NULL, x);
}
double cyclic_cycle_time_cdf(double x, const double *rates, int stations, int customers) {
    return once(law_cdf, rates ? new_cyclic_cycle_time(rates, stations, customers) : NULL, x);
}
double cyclic_cycle_time_logcdf(double x, const double *rates, int stations, int customers) {
    return once(law_logcdf, rates ? new_cyclic_cycle_time(rates, stations, customers) : NULL, x);
}
double cyclic_cycle_time_sf(double x, const double *rates, int stations, int customers) {
    return once(law_sf, rates ? new_cyclic_cycle_time(rates, stations, customers) : NULL, x);
}
double cyclic_cycle_time_logsf(double x, const double *rates, int stations, int customers) {
    return once(law_logsf, rates ? new_cyclic_cycle_time(rates, stations, customers) : NULL, x);
}
double cyclic_cycle_time_ppf(double x, const double *rates, int stations, int customers) {
    return once(law_ppf, rates ? new_cyclic_cycle_time(rates, stations, customers) : NULL, x);
}
double cyclic_cycle_time_isf(double x, const double *rates, int stations, int customers) {
    return once(law_isf, rates ? new_cyclic_cycle_time(rates, stations, customers) : NULL, x);
}
double cyclic_cycle_time_mean(const double *rates, int stations, int customers) {
    return once(mean_of, rates ? new_cyclic_cycle_time(rates, stations, customers) : NULL, 0);
}

double cyclic_interoutput_time_pdf(double x, const double *rates, int stations, int customers) {
    return once(law_pdf, rates ? new_cyclic_interoutput_time(rates, stations, customers) : NULL, x);
}
double cyclic_interoutput_time_logpdf(double x, const double *rates, int stations, int customers) {
    return once(law_logpdf, rates ? new_cyclic_interoutput_time(rates, stations, customers) : NULL, x);
}
double cyclic_interoutput_time_cdf(double x, const double *rates, int stations, int customers) {
    return once(law_cdf, rates ? new_cyclic_interoutput_time(rates, stations, customers) : NULL, x);
}
double cyclic_interoutput_time_logcdf(double x, const double *rates, int stations, int customers) {
    return once(law_logcdf, rates ? new_cyclic_interoutput_time(rates, stations, customers) : NULL, x);
}
double cyclic_interoutput_time_sf(double x, const double *rates, int stations, int customers) {
    return once(law_sf, rates ? new_cyclic_interoutput_time(rates, stations, customers) : NULL, x);
}
double cyclic_interoutput_time_logsf(double x, const double *rates, int stations, int customers) {
    return once(law_logsf, rates ? new_cyclic_interoutput_time(rates, stations, customers) : NULL, x);
}
double cyclic_interoutput_time_ppf(double x, const double *rates, int stations, int customers) {
    return once(law_ppf, rates ? new_cyclic_interoutput_time(rates, stations, customers) : NULL, x);
}
double cyclic_interoutput_time_isf(double x, const double *rates, int stations, int customers) {
    return once(law_isf, rates ? new_cyclic_interoutput_time(rates, stations, customers) : NULL, x);
}
double cyclic_interoutput_time_mean(const double *rates, int stations, int customers) {
    return once(mean_of, rates ? new_cyclic_interoutput_time(rates, stations, customers) : NULL, 0);
}

double cyclic_time_to_empty_pdf(double x, const double *rates, int stations, int customers) {
    return once(law_pdf, rates ? new_cyclic_time_to_empty(rates, stations, customers) : NULL, x);
}
double cyclic_time_to_empty_logpdf(double x, const double *rates, int stations, int customers) {
    return once(law_logpdf, rates ? new_cyclic_time_to_empty(rates, stations, customers) : NULL, x);
}
double cyclic_time_to_empty_cdf(double x, const double *rates, int stations, int customers) {
    return once(law_cdf, rates ? new_cyclic_time_to_empty(rates, stations, customers) : NULL, x);
}
double cyclic_time_to_empty_logcdf(double x, const double *rates, int stations, int customers) {
    return once(law_logcdf, rates ? new_cyclic_time_to_empty(rates, stations, customers) : NULL, x);
}
double cyclic_time_to_empty_sf(double x, const double *rates, int stations, int customers) {
    return once(law_sf, rates ? new_cyclic_time_to_empty(rates, stations, customers) : NULL, x);
}
double cyclic_time_to_empty_logsf(double x, const double *rates, int stations, int customers) {
    return once(law_logsf, rates ? new_cyclic_time_to_empty(rates, stations, customers) : NULL, x);
}
double cyclic_time_to_empty_ppf(double x, const double *rates, int stations, int customers) {
    return once(law_ppf, rates ? new_cyclic_time_to_empty(rates, stations, customers) : NULL, x);
}
double cyclic_time_to_empty_isf(double x, const double *rates, int stations, int customers) {
    return once(law_isf, rates ? new_cyclic_time_to_empty(rates, stations, customers) : NULL, x);
}
double cyclic_time_to_empty_mean(const double *rates, int stations, int customers) {
    return once(mean_of, rates ? new_cyclic_time_to_empty(rates, stations, customers) : NULL, 0);
}

double tandem_flow_time_pdf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_pdf, rates ? new_tandem_flow_time(rates, stations, arrival_rate) : NULL, x);
}
double tandem_flow_time_logpdf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_logpdf, rates ? new_tandem_flow_time(rates, stations, arrival_rate) : NULL, x);
}
double tandem_flow_time_cdf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_cdf, rates ? new_tandem_flow_time(rates, stations, arrival_rate) : NULL, x);
}
double tandem_flow_time_logcdf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_logcdf, rates ? new_tandem_flow_time(rates, stations, arrival_rate) : NULL, x);
}
double tandem_flow_time_sf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_sf, rates ? new_tandem_flow_time(rates, stations, arrival_rate) : NULL, x);
}
double tandem_flow_time_logsf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_logsf, rates ? new_tandem_flow_time(rates, stations, arrival_rate) : NULL, x);
}
double tandem_flow_time_ppf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_ppf, rates ? new_tandem_flow_time(rates, stations, arrival_rate) : NULL, x);
}
double tandem_flow_time_isf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_isf, rates ? new_tandem_flow_time(rates, stations, arrival_rate) : NULL, x);
}
double tandem_flow_time_mean(const double *rates, int stations, double arrival_rate) {
    return once(mean_of, rates ? new_tandem_flow_time(rates, stations, arrival_rate) : NULL, 0);
}

double tandem_time_to_empty_pdf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_pdf, rates ? new_tandem_time_to_empty(rates, stations, arrival_rate) : NULL, x);
}
double tandem_time_to_empty_logpdf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_logpdf, rates ? new_tandem_time_to_empty(rates, stations, arrival_rate) : NULL, x);
}
double tandem_time_to_empty_cdf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_cdf, rates ? new_tandem_time_to_empty(rates, stations, arrival_rate) : NULL, x);
}
double tandem_time_to_empty_logcdf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_logcdf, rates ? new_tandem_time_to_empty(rates, stations, arrival_rate) : NULL, x);
}
double tandem_time_to_empty_sf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_sf, rates ? new_tandem_time_to_empty(rates, stations, arrival_rate) : NULL, x);
}
double tandem_time_to_empty_logsf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_logsf, rates ? new_tandem_time_to_empty(rates, stations, arrival_rate) : NULL, x);
}
double tandem_time_to_empty_ppf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_ppf, rates ? new_tandem_time_to_empty(rates, stations, arrival_rate) : NULL, x);
}
double tandem_time_to_empty_isf(double x, const double *rates, int stations, double arrival_rate) {
    return once(law_isf, rates ? new_tandem_time_to_empty(rates, stations, arrival_rate) : NULL, x);
}
double tandem_time_to_empty_mean(const double *rates, int stations, double arrival_rate) {
    return once(mean_of, rates ? new_tandem_time_to_empty(rates, stations, arrival_rate) : NULL, 0);
}

double tandem_time_to_empty_given_pdf(double x, const double *rates, int stations, double arrival_rate, int at_least) {
    return once(law_pdf, rates ? new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least) : NULL, x);
}
double tandem_time_to_empty_given_logpdf(double x, const double *rates, int stations, double arrival_rate, int at_least) {
    return once(law_logpdf, rates ? new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least) : NULL, x);
}
double tandem_time_to_empty_given_cdf(double x, const double *rates, int stations, double arrival_rate, int at_least) {
    return once(law_cdf, rates ? new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least) : NULL, x);
}
double tandem_time_to_empty_given_logcdf(double x, const double *rates, int stations, double arrival_rate, int at_least) {
    return once(law_logcdf, rates ? new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least) : NULL, x);
}
double tandem_time_to_empty_given_sf(double x, const double *rates, int stations, double arrival_rate, int at_least) {
    return once(law_sf, rates ? new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least) : NULL, x);
}
double tandem_time_to_empty_given_logsf(double x, const double *rates, int stations, double arrival_rate, int at_least) {
    return once(law_logsf, rates ? new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least) : NULL, x);
}
double tandem_time_to_empty_given_ppf(double x, const double *rates, int stations, double arrival_rate, int at_least) {
    return once(law_ppf, rates ? new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least) : NULL, x);
}
double tandem_time_to_empty_given_isf(double x, const double *rates, int stations, double arrival_rate, int at_least) {
    return once(law_isf, rates ? new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least) : NULL, x);
}
double tandem_time_to_empty_given_mean(const double *rates, int stations, double arrival_rate, int at_least) {
    return once(mean_of, rates ? new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least) : NULL, 0);
}

double queue_waiting_time_pdf(double x, double arrival_rate, double rate, int servers) {
    return once(law_pdf, new_queue_waiting_time(arrival_rate, rate, servers), x);
}
double queue_waiting_time_logpdf(double x, double arrival_rate, double rate, int servers) {
    return once(law_logpdf, new_queue_waiting_time(arrival_rate, rate, servers), x);
}
double queue_waiting_time_cdf(double x, double arrival_rate, double rate, int servers) {
    return once(law_cdf, new_queue_waiting_time(arrival_rate, rate, servers), x);
}
double queue_waiting_time_logcdf(double x, double arrival_rate, double rate, int servers) {
    return once(law_logcdf, new_queue_waiting_time(arrival_rate, rate, servers), x);
}
double queue_waiting_time_sf(double x, double arrival_rate, double rate, int servers) {
    return once(law_sf, new_queue_waiting_time(arrival_rate, rate, servers), x);
}
double queue_waiting_time_logsf(double x, double arrival_rate, double rate, int servers) {
    return once(law_logsf, new_queue_waiting_time(arrival_rate, rate, servers), x);
}
double queue_waiting_time_ppf(double x, double arrival_rate, double rate, int servers) {
    return once(law_ppf, new_queue_waiting_time(arrival_rate, rate, servers), x);
}
double queue_waiting_time_isf(double x, double arrival_rate, double rate, int servers) {
    return once(law_isf, new_queue_waiting_time(arrival_rate, rate, servers), x);
}
double queue_waiting_time_mean(double arrival_rate, double rate, int servers) {
    return once(mean_of, new_queue_waiting_time(arrival_rate, rate, servers), 0);
}

double queue_sojourn_time_pdf(double x, double arrival_rate, double rate, int servers) {
    return once(law_pdf, new_queue_sojourn_time(arrival_rate, rate, servers), x);
}
double queue_sojourn_time_logpdf(double x, double arrival_rate, double rate, int servers) {
    return once(law_logpdf, new_queue_sojourn_time(arrival_rate, rate, servers), x);
}
double queue_sojourn_time_cdf(double x, double arrival_rate, double rate, int servers) {
    return once(law_cdf, new_queue_sojourn_time(arrival_rate, rate, servers), x);
}
double queue_sojourn_time_logcdf(double x, double arrival_rate, double rate, int servers) {
    return once(law_logcdf, new_queue_sojourn_time(arrival_rate, rate, servers), x);
}
double queue_sojourn_time_sf(double x, double arrival_rate, double rate, int servers) {
    return once(law_sf, new_queue_sojourn_time(arrival_rate, rate, servers), x);
}
double queue_sojourn_time_logsf(double x, double arrival_rate, double rate, int servers) {
    return once(law_logsf, new_queue_sojourn_time(arrival_rate, rate, servers), x);
}
double queue_sojourn_time_ppf(double x, double arrival_rate, double rate, int servers) {
    return once(law_ppf, new_queue_sojourn_time(arrival_rate, rate, servers), x);
}
double queue_sojourn_time_isf(double x, double arrival_rate, double rate, int servers) {
    return once(law_isf, new_queue_sojourn_time(arrival_rate, rate, servers), x);
}
double queue_sojourn_time_mean(double arrival_rate, double rate, int servers) {
    return once(mean_of, new_queue_sojourn_time(arrival_rate, rate, servers), 0);
}

double cyclic_throughput(const double *rates, int stations, int customers) {
    if (!rates) return NAN;
    return rounds(rates, stations, customers);
}

double cyclic_log_normalizing_constant(const double *rates, int stations, int customers) {
    if (!rates) return NAN;
    return log_G(rates, stations, customers);
}
