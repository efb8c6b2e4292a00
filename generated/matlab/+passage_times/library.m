% Written by symq. Changes are lost when it is written again.
%
% Cyclic and tandem networks and M/M/c queues, for any rates. The formulas are printed from the
% forms without subtraction that the derivations prove, so rates may be equal or close.
%
% Limits: 1,000 stations; 100,000 customers or servers, and 20,000,000 for stations times
% customers; rates from 1e-100 to 1e100, at most 1e12 apart; a load of 1 - 1e-9.
%
% An atom at 0 is in the cdf, and the density is that of the rest.
%
% The other files of this package call this one.

function result = library()
  result.cyclic_cycle_time = @public_cyclic_cycle_time;
  result.cyclic_interoutput_time = @public_cyclic_interoutput_time;
  result.cyclic_time_to_empty = @public_cyclic_time_to_empty;
  result.tandem_flow_time = @public_tandem_flow_time;
  result.tandem_time_to_empty = @public_tandem_time_to_empty;
  result.tandem_time_to_empty_given = @public_tandem_time_to_empty_given;
  result.queue_waiting_time = @public_queue_waiting_time;
  result.queue_sojourn_time = @public_queue_sojourn_time;
  result.cyclic_throughput = @public_rounds;
  result.cyclic_log_normalizing_constant = @public_log_G;
end

function result = public_cyclic_cycle_time(rates, customers)
  rates = numbers(rates(:).');
  validateattributes(customers, {'numeric'}, {'real', 'scalar'}, 'cyclic_cycle_time', 'customers');
  customers = double(customers);
  result = as_law(new_cyclic_cycle_time(rates, numel(rates), customers));
end

function result = public_cyclic_interoutput_time(rates, customers)
  rates = numbers(rates(:).');
  validateattributes(customers, {'numeric'}, {'real', 'scalar'}, 'cyclic_interoutput_time', 'customers');
  customers = double(customers);
  result = as_law(new_cyclic_interoutput_time(rates, numel(rates), customers));
end

function result = public_cyclic_time_to_empty(rates, customers)
  rates = numbers(rates(:).');
  validateattributes(customers, {'numeric'}, {'real', 'scalar'}, 'cyclic_time_to_empty', 'customers');
  customers = double(customers);
  result = as_law(new_cyclic_time_to_empty(rates, numel(rates), customers));
end

function result = public_tandem_flow_time(rates, arrival_rate)
  rates = numbers(rates(:).');
  validateattributes(arrival_rate, {'numeric'}, {'real', 'scalar'}, 'tandem_flow_time', 'arrival_rate');
  arrival_rate = double(arrival_rate);
  result = as_law(new_tandem_flow_time(rates, numel(rates), arrival_rate));
end

function result = public_tandem_time_to_empty(rates, arrival_rate)
  rates = numbers(rates(:).');
  validateattributes(arrival_rate, {'numeric'}, {'real', 'scalar'}, 'tandem_time_to_empty', 'arrival_rate');
  arrival_rate = double(arrival_rate);
  result = as_law(new_tandem_time_to_empty(rates, numel(rates), arrival_rate));
end

function result = public_tandem_time_to_empty_given(rates, arrival_rate, at_least)
  rates = numbers(rates(:).');
  validateattributes(arrival_rate, {'numeric'}, {'real', 'scalar'}, 'tandem_time_to_empty_given', 'arrival_rate');
  arrival_rate = double(arrival_rate);
  validateattributes(at_least, {'numeric'}, {'real', 'scalar'}, 'tandem_time_to_empty_given', 'at_least');
  at_least = double(at_least);
  result = as_law(new_tandem_time_to_empty_given(rates, numel(rates), arrival_rate, at_least));
end

function result = public_queue_waiting_time(arrival_rate, rate, servers)
  validateattributes(arrival_rate, {'numeric'}, {'real', 'scalar'}, 'queue_waiting_time', 'arrival_rate');
  arrival_rate = double(arrival_rate);
  validateattributes(rate, {'numeric'}, {'real', 'scalar'}, 'queue_waiting_time', 'rate');
  rate = double(rate);
  validateattributes(servers, {'numeric'}, {'real', 'scalar'}, 'queue_waiting_time', 'servers');
  servers = double(servers);
  result = as_law(new_queue_waiting_time(arrival_rate, rate, servers));
end

function result = public_queue_sojourn_time(arrival_rate, rate, servers)
  validateattributes(arrival_rate, {'numeric'}, {'real', 'scalar'}, 'queue_sojourn_time', 'arrival_rate');
  arrival_rate = double(arrival_rate);
  validateattributes(rate, {'numeric'}, {'real', 'scalar'}, 'queue_sojourn_time', 'rate');
  rate = double(rate);
  validateattributes(servers, {'numeric'}, {'real', 'scalar'}, 'queue_sojourn_time', 'servers');
  servers = double(servers);
  result = as_law(new_queue_sojourn_time(arrival_rate, rate, servers));
end

function result = public_rounds(rates, customers)
  rates = numbers(rates(:).');
  result = each(@(customers) rounds(rates, numel(rates), customers), customers);
end

function result = public_log_G(rates, customers)
  rates = numbers(rates(:).');
  result = each(@(customers) log_G(rates, numel(rates), customers), customers);
end

function result = as_law(law)
  if law(1) == 0
    error('symq:arguments', 'give positive rates, whole counts and a stable load, within the limits');
  end
  result.pdf = over(@law_pdf, law);
  result.logpdf = over(@law_logpdf, law);
  result.cdf = over(@law_cdf, law);
  result.logcdf = over(@law_logcdf, law);
  result.sf = over(@law_sf, law);
  result.logsf = over(@law_logsf, law);
  result.ppf = over(@law_ppf, law);
  result.isf = over(@law_isf, law);
  mean_of = @law_mean;
  result.mean = @() mean_of(law);
end

function result = over(f, law)
  apply = @each;
  result = @(x) apply(@(y) f(law, y), x);
end

function result = numbers(value)
  if ~((isnumeric(value) || islogical(value)) && isreal(value))
    error('symq:arguments', 'the arguments must be real numbers');
  end
  result = double(value);
end

% For each element. The arguments expand to one size.
function result = each(f, varargin)
  result = 0;
  for k = 1:numel(varargin)
    result = result + zeros(size(varargin{k}));
  end
  values = varargin;
  for k = 1:numel(values)
    values{k} = numbers(values{k}) + result;
  end
  if isempty(values)
    result = f();
  elseif ~isempty(result)
    result = arrayfun(f, values{:});
  end
end

function result = squared_length(re, im)
  result = re .* re + im .* im;
end

% log(p(j, x)) + x times the slowest rate, for each station j. Each is an integral of its transform
% along a hyperbola near the saddle point, in complex numbers written out.
function result = phases(law, x)
  M = law(2);
  logs = zeros(1, M);
  k = 0:99;
  u = k ./ 16;
  re = zeros(1, 100);
  im = zeros(1, 100);
  turned = zeros(1, 100);
  k = 0:99;
  across = sin(0.39) .* (1 - cosh(u(k + 1)));
  k = 0:99;
  up = cos(0.39) .* sinh(u(k + 1));
  done = 0;
  level = 0.0;
  while done < M
    level = level + 1;
    last = 0;
    reach = 0.0;
    while last < M
      reach = reach + 1 ./ (2 .* level .* (level + 1) + (law(5 + last + 1) - law(6)) .* x);
      if reach > 1
        break
      end
      last = last + 1;
    end
    if last > done
      crossing = 2 .* level .* level;
      width = 2 .* sqrt(crossing);
      n = min(100, 1 + floor(16 .* log(2 + (210 + M ./ 2) ./ width)));
      k = 0:n - 1;
      turned(k + 1) = exp(width .* across(k + 1)) .* width ./ 16 ./ pi ./ (1 + (k == 0));
      k = 0:n - 1;
      re(k + 1) = turned(k + 1) .* cos(width .* up(k + 1)) .* cos(0.39) .* cosh(u(k + ...
          1)) - turned(k + 1) .* sin(width .* up(k + 1)) .* tan(0.39) .* up(k + 1);
      k = 0:n - 1;
      im(k + 1) = turned(k + 1) .* sin(width .* up(k + 1)) .* cos(0.39) .* cosh(u(k + 1)) + ...
          turned(k + 1) .* cos(width .* up(k + 1)) .* tan(0.39) .* up(k + 1);
      scale = crossing;
      for j = 0:last - 1
        distance = crossing + (law(5 + j + 1) - law(6)) .* x;
        scale = scale - log(distance);
        if j > 0
          scale = scale + log(law(4 + j + 1) .* x);
        end
        w = width ./ distance;
        k = 0:n - 1;
        turned(k + 1) = re(k + 1) .* (1 + w .* across(k + 1)) + im(k + 1) .* w .* up(k + 1);
        k = 0:n - 1;
        im(k + 1) = (im(k + 1) .* (1 + w .* across(k + 1)) - re(k + 1) .* w .* up(k + ...
            1)) ./ squared_length(1 + w .* across(k + 1), w .* up(k + 1));
        k = 0:n - 1;
        re(k + 1) = turned(k + 1) ./ squared_length(1 + w .* across(k + 1), w .* up(k + 1));
        if j >= done
          k = 0:n - 1;
          logs(j + 1) = scale + log(sum(re(k + 1)));
        end
      end
      done = last;
    end
  end
  result = logs;
end

function result = log_H(law, n, j)
  M = law(2);
  result = law(5 + M + (n + M + 1 - j) .* (M + 1) + M + 1 - j + 1) - n .* log(law(6));
end

% log(x^k / k!), by Stirling's series for (k + 8)!, with no term much larger than the whole.
function result = log_term(k, x)
  n = k + 8;
  r = 1 ./ (n .* n);
  series = 1 ./ 1260 - r .* (1 ./ 1680 - r .* (1 ./ 1188 - r .* 691 ./ 360360));
  series = (1 ./ 12 - r .* (1 ./ 360 - r .* series)) ./ n;
  shift = (k + 1) .* (k + 2) .* (k + 3) .* (k + 4) .* (k + 5) .* (k + 6) .* (k + ...
      7) .* r .* r .* r ./ n;
  result = k .* log(x ./ n) + n - log(2 .* pi .* n) ./ 2 - series + log(shift);
end

function result = log_cyclic_cycle_time_density(law, x)
  M = law(2);
  c = law(3);
  p = phases(law, x);
  result = log_term(c - 1, x) + log(law(M + 5)) + p(M) - log_H(law, c - 1, 1) - law(6) .* x;
end

function result = log_sum(terms, count)
  k = 0:count - 1;
  top = max(max(terms(k + 1)), -1e+300);
  k = 0:count - 1;
  result = top + log(sum(exp(terms(k + 1) - top)));
end

function result = log_cyclic_interoutput_time_density(law, x)
  M = law(2);
  c = law(3);
  p = phases(law, x);
  terms_1 = zeros(1, M);
  j = 1:M;
  terms_1(j) = p(j) + log_H(law, c - 2, j) - law(6) .* x;
  part_1 = log_sum(terms_1, M);
  result = part_1 - log_H(law, c - 1, 1);
end

function result = log_cyclic_time_to_empty_density(law, x)
  M = law(2);
  N = law(3);
  p = phases(law, x);
  terms_1 = zeros(1, M);
  j = 1:M;
  terms_1(j) = p(j) - law(6) .* x;
  part_1 = log_sum(terms_1, M);
  result = part_1 + log_term(N - 1, x) - log_H(law, N, 1);
end

function result = log_tandem_flow_time_density(law, x)
  M = law(2);
  lam = law(4);
  p = phases(law, x);
  m = 1:M;
  part_1 = sum(log((law(m + 5) - lam) ./ law(m + 5)));
  result = log(law(M + 5)) + p(M) + part_1 - (law(6) - lam) .* x;
end

function result = log_tandem_time_to_empty_density(law, x)
  M = law(2);
  lam = law(4);
  p = phases(law, x);
  terms_1 = zeros(1, M);
  j = 1:M;
  terms_1(j) = p(j) - (law(6) - lam) .* x;
  part_1 = log_sum(terms_1, M);
  m = 1:M;
  part_2 = sum(log((law(m + 5) - lam) ./ law(m + 5)));
  result = part_1 + log(lam) + part_2;
end

% log(1 - exp(a)).
function result = log_complement(a)
  if a < -1
    result = log1p(-exp(a));
    return
  end
  result = log(-expm1(a));
end

% Of the chance of n or more.
function result = log_poisson_tail(n, mean)
  if n == 0
    result = 0;
    return
  end
  count = 50 + floor(10 .* sqrt(n));
  first = n;
  if mean >= n
    count = min(count, n);
    first = n - count;
  end
  k = first:first + count - 1;
  terms = log_term(k, mean);
  if mean >= n
    result = log_complement(log_sum(terms, count) - mean);
    return
  end
  result = log_sum(terms, count) - mean;
end

function result = log_T(law, n, j)
  result = log_H(law, n, j) + n .* log(law(4));
end

function result = log_tandem_time_to_empty_given_density(law, x)
  M = law(2);
  N = law(3);
  lam = law(4);
  p = phases(law, x);
  terms_1 = zeros(1, M);
  j = 1:M;
  terms_1(j) = p(j) - (law(6) - lam) .* x;
  part_1 = log_sum(terms_1, M);
  result = part_1 + log(lam) - log_T(law, N, 1) + log_poisson_tail(N - 1, lam .* x);
end

function result = log_add(a, b)
  top = max(a, b);
  result = top + log1p(exp(min(a, b) - max(top, -1e+300)));
end

function result = log_queue_waiting_time_density(law, x)
  c = law(2);
  lam = law(4);
  mu = law(6);
  terms_1 = zeros(1, c);
  k = 0:c - 1;
  terms_1(k + 1) = log_term(k, lam ./ mu);
  part_1 = log_sum(terms_1, c);
  result = log_term(c, lam ./ mu) + log(mu .* c) - log_add(log_term(c, lam ./ mu) + ...
      log(mu .* c ./ (mu .* c - lam)), part_1) - (mu .* c - lam) .* x;
end

% Of (exp(-first x) - exp(-second x)) / (second - first), or of its limit.
function result = log_between(first, second, x)
  gap = max(abs(first - second) .* x, 1e-300);
  result = log(x) + log(-expm1(-gap) ./ gap) - min(first, second) .* x;
end

function result = log_queue_sojourn_time_density(law, x)
  c = law(2);
  lam = law(4);
  mu = law(6);
  terms_1 = zeros(1, c);
  k = 0:c - 1;
  terms_1(k + 1) = log_term(k, lam ./ mu);
  part_1 = log_sum(terms_1, c);
  result = log_add(log(mu) + part_1 - log_add(log_term(c, lam ./ mu) + ...
      log(mu .* c ./ (mu .* c - lam)), part_1) - mu .* x, log_term(c, lam ./ mu) + log(c) + ...
      log_between(mu, c .* mu - lam, x) + 2 .* log(mu) - log_add(log_term(c, lam ./ mu) + ...
      log(mu .* c ./ (mu .* c - lam)), part_1));
end

function result = log_density(law, x)
  if law(1) == 1
    result = log_cyclic_cycle_time_density(law, x);
    return
  end
  if law(1) == 2
    result = log_cyclic_interoutput_time_density(law, x);
    return
  end
  if law(1) == 3
    result = log_cyclic_time_to_empty_density(law, x);
    return
  end
  if law(1) == 4
    result = log_tandem_flow_time_density(law, x);
    return
  end
  if law(1) == 5
    result = log_tandem_time_to_empty_density(law, x);
    return
  end
  if law(1) == 6
    result = log_tandem_time_to_empty_given_density(law, x);
    return
  end
  if law(1) == 7
    result = log_queue_waiting_time_density(law, x);
    return
  end
  if law(1) == 8
    result = log_queue_sojourn_time_density(law, x);
    return
  end
  result = -Inf;
end

function result = law_logpdf(law, x)
  y = max(x .* law(5), 1e-300);
  if law(1) == 0 || isnan(x)
    result = NaN;
    return
  end
  if x < 0 || (x == 0 && log_density(law, 1e-200) > log_density(law, 1e-210) + 1)
    result = -Inf;
    return
  end
  result = log_density(law, min(y, 1e+100)) .* max(y ./ 1e+100, 1) + log(law(5));
end

function result = law_pdf(law, x)
  result = exp(law_logpdf(law, x));
end

function result = chance(odds)
  tiny = exp(-abs(odds));
  if odds > 0
    result = 1 ./ (1 + tiny);
    return
  end
  result = tiny ./ (1 + tiny);
end

function result = log_cyclic_cycle_time_survival(law, x)
  M = law(2);
  c = law(3);
  p = phases(law, x);
  terms_1 = zeros(1, c);
  terms_2 = zeros(1, M);
  for j = 1:M
    k = 0:c - 1;
    terms_1(k + 1) = log_term(k, x) + log_H(law, c - k - 1, j);
    part_1 = log_sum(terms_1, c);
    terms_2(j) = p(j) + part_1 - law(6) .* x;
  end
  part_2 = log_sum(terms_2, M);
  result = part_2 - log_H(law, c - 1, 1);
end

function result = log_cyclic_interoutput_time_survival(law, x)
  M = law(2);
  c = law(3);
  p = phases(law, x);
  terms_1 = zeros(1, M);
  j = 1:M;
  terms_1(j) = p(j) + log_H(law, c - 1, j) - law(6) .* x;
  part_1 = log_sum(terms_1, M);
  result = part_1 - log_H(law, c - 1, 1);
end

function result = log_cyclic_time_to_empty_survival(law, x)
  M = law(2);
  N = law(3);
  p = phases(law, x);
  terms_1 = zeros(1, N);
  terms_2 = zeros(1, M);
  for j = 1:M
    k = 0:N - 1;
    terms_1(k + 1) = log_term(k, x) + log_H(law, N - k, j);
    part_1 = log_sum(terms_1, N);
    terms_2(j) = p(j) + part_1 - law(6) .* x;
  end
  part_2 = log_sum(terms_2, M);
  result = part_2 - log_H(law, N, 1);
end

function result = log_tandem_flow_time_survival(law, x)
  M = law(2);
  lam = law(4);
  p = phases(law, x);
  terms_1 = zeros(1, M);
  j = 1:M;
  terms_1(j) = log_T(law, 0, j) + p(j) - (law(6) - lam) .* x;
  part_1 = log_sum(terms_1, M);
  m = 1:M;
  part_2 = sum(log((law(m + 5) - lam) ./ law(m + 5)));
  result = part_1 + part_2;
end

function result = log_tandem_time_to_empty_survival(law, x)
  M = law(2);
  lam = law(4);
  p = phases(law, x);
  terms_1 = zeros(1, M);
  j = 1:M;
  terms_1(j) = log_T(law, 1, j) + p(j) - (law(6) - lam) .* x;
  part_1 = log_sum(terms_1, M);
  m = 1:M;
  part_2 = sum(log((law(m + 5) - lam) ./ law(m + 5)));
  result = part_1 + part_2;
end

function result = log_tandem_time_to_empty_given_survival(law, x)
  M = law(2);
  N = law(3);
  lam = law(4);
  p = phases(law, x);
  terms_1 = zeros(1, N);
  terms_2 = zeros(1, M);
  for j = 1:M
    k = 0:N - 1;
    terms_1(k + 1) = log_term(k, lam .* x) + log_T(law, N - k, j);
    part_1 = log_sum(terms_1, N);
    terms_2(j) = log_add(log_T(law, 1, j) + log_poisson_tail(N, lam .* x) - (law(6) - ...
        lam) .* x, part_1 - law(6) .* x) + p(j);
  end
  part_2 = log_sum(terms_2, M);
  result = part_2 - log_T(law, N, 1);
end

function result = log_queue_waiting_time_survival(law, x)
  c = law(2);
  lam = law(4);
  mu = law(6);
  terms_1 = zeros(1, c);
  k = 0:c - 1;
  terms_1(k + 1) = log_term(k, lam ./ mu);
  part_1 = log_sum(terms_1, c);
  result = log_term(c, lam ./ mu) + log(mu .* c ./ (mu .* c - lam)) - ...
      log_add(log_term(c, lam ./ mu) + log(mu .* c ./ (mu .* c - lam)), part_1) - (mu .* c - ...
      lam) .* x;
end

function result = log_queue_sojourn_time_survival(law, x)
  c = law(2);
  lam = law(4);
  mu = law(6);
  terms_1 = zeros(1, c);
  k = 0:c - 1;
  terms_1(k + 1) = log_term(k, lam ./ mu);
  part_1 = log_sum(terms_1, c);
  result = log_add(-mu .* x, log_term(c, lam ./ mu) + log(c ./ (mu .* c - lam)) + ...
      log_between(mu, c .* mu - lam, x) + 2 .* log(mu) - log_add(log_term(c, lam ./ mu) + ...
      log(mu .* c ./ (mu .* c - lam)), part_1));
end

function result = log_survival(law, x)
  if law(1) == 1
    result = log_cyclic_cycle_time_survival(law, x);
    return
  end
  if law(1) == 2
    result = log_cyclic_interoutput_time_survival(law, x);
    return
  end
  if law(1) == 3
    result = log_cyclic_time_to_empty_survival(law, x);
    return
  end
  if law(1) == 4
    result = log_tandem_flow_time_survival(law, x);
    return
  end
  if law(1) == 5
    result = log_tandem_time_to_empty_survival(law, x);
    return
  end
  if law(1) == 6
    result = log_tandem_time_to_empty_given_survival(law, x);
    return
  end
  if law(1) == 7
    result = log_queue_waiting_time_survival(law, x);
    return
  end
  if law(1) == 8
    result = log_queue_sojourn_time_survival(law, x);
    return
  end
  result = -Inf;
end

function result = log_upper(law, x)
  y = max(x .* law(5), 1e-300);
  if law(1) == 0 || isnan(x)
    result = NaN;
    return
  end
  if x < 0
    result = 0;
    return
  end
  value = log_survival(law, min(y, 1e+100)) .* max(y ./ 1e+100, 1);
  if value > 0
    result = 0;
    return
  end
  result = value;
end

function result = log_tandem_time_to_empty_atom(law, x)
  M = law(2);
  lam = law(4);
  m = 1:M;
  part_1 = sum(log((law(m + 5) - lam) ./ law(m + 5)));
  result = part_1;
end

function result = log_queue_waiting_time_atom(law, x)
  c = law(2);
  lam = law(4);
  mu = law(6);
  terms_1 = zeros(1, c);
  k = 0:c - 1;
  terms_1(k + 1) = log_term(k, lam ./ mu);
  part_1 = log_sum(terms_1, c);
  result = part_1 - log_add(log_term(c, lam ./ mu) + log(mu .* c ./ (mu .* c - lam)), part_1);
end

function result = log_atom(law)
  if law(1) == 5
    result = log_tandem_time_to_empty_atom(law, 0);
    return
  end
  if law(1) == 7
    result = log_queue_waiting_time_atom(law, 0);
    return
  end
  result = -Inf;
end

% Of y^order times the density, by the tanh-sinh rule, halving its step until it settles.
function result = log_integral(law, low, high, order)
  total = -Inf;
  estimate = Inf;
  for level = 0:7
    step = 0.25 ./ power(2.0, level);
    last = floor(3.25 ./ step);
    for k = -last:last
      if level == 0 || k ~= 2 .* floor(k ./ 2)
        share = 1 ./ (1 + exp(-pi .* sinh(k .* step)));
        weight = pi .* cosh(k .* step) .* share ./ (1 + exp(pi .* sinh(k .* step)));
        y = max(low + (high - low) .* share, 1e-305);
        total = log_add(total, log_density(law, y) + order .* log(y) + log(weight));
      end
    end
    previous = estimate;
    estimate = total + log(step .* (high - low));
    if abs(estimate - previous) < 1e-10 + 1e-14 .* abs(estimate)
      result = estimate;
      return
    end
  end
  result = NaN;
end

function result = log_odds(law, x)
  upper = log_upper(law, x);
  if ~(upper > log(0.9))
    result = log_complement(upper) - upper;
    return
  end
  if x < 0
    result = -Inf;
    return
  end
  lower = log_atom(law);
  if x .* law(5) > 1e-285
    lower = log_add(log_integral(law, 0, x .* law(5), 0), lower);
  end
  if isnan(lower)
    result = NaN;
    return
  end
  result = lower - log_complement(lower);
end

function result = law_cdf(law, x)
  result = chance(log_odds(law, x));
end

function result = log_chance(odds)
  if isnan(odds)
    result = NaN;
    return
  end
  result = 0 - log_add(0, -odds);
end

function result = law_logcdf(law, x)
  result = log_chance(log_odds(law, x));
end

function result = law_sf(law, x)
  result = exp(log_upper(law, x));
end

function result = law_logsf(law, x)
  result = log_chance(-log_odds(law, x));
end

function result = least(law)
  result = 0;
end

function result = typical(law)
  if law(3) == 0
    result = 1 ./ (law(5) .* min(law(6), law(2) .* law(6) - law(4)));
    return
  end
  result = (law(2) + law(3)) ./ (law(5) .* (law(6) - law(4)));
end

function result = greatest(law)
  result = Inf;
end

% The least x at which the log odds reach the target, by Newton's method within a bracket.
function result = law_quantile(law, target)
  start = least(law);
  odds = log_odds(law, start);
  if isnan(target) || isnan(odds)
    result = NaN;
    return
  end
  if target <= odds + 1e-15
    result = start;
    return
  end
  if target == Inf
    result = greatest(law);
    return
  end
  low = 0.0;
  high = Inf;
  y = typical(law);
  for turn = 0:299
    odds = log_odds(law, start + y);
    if odds < target || (isnan(odds) && y < typical(law))
      low = y;
    else
      high = y;
    end
    if low >= high .* (1 - 1e-14) || high < 1e-300
      break
    end
    slope = law_logpdf(law, start + y) + log(y) - log_chance(odds) - log_chance(-odds);
    step = (target - odds) .* exp(-slope);
    if abs(step) < 1e-10 && abs(target - odds) < 0.0001 .* (1 + abs(target))
      result = start + y .* (1 + step);
      return
    end
    if step > 1 || (odds > 1 && step > -0.9)
      step = log1p(step);
    end
    y = y .* exp(min(max(step, -50), 20));
    if isnan(step) || ~(low < y && y < high)
      y = sqrt(max(low, high ./ 10000.0)) .* sqrt(high);
      if high == Inf
        y = 100 .* low;
      end
    end
  end
  if isnan(log_odds(law, start + low)) || isnan(log_odds(law, start + high))
    result = NaN;
    return
  end
  result = start + high;
end

function result = odds_of(p)
  if ~(0 <= p && p <= 1)
    result = NaN;
    return
  end
  result = log(p) - log1p(-p);
end

function result = law_ppf(law, p)
  result = law_quantile(law, odds_of(p));
end

function result = law_isf(law, p)
  result = law_quantile(law, -odds_of(p));
end

% The range is cut at the median, and where a share of e^-45 is left, apart from the atom.
function result = law_mean(law)
  spread = log_upper(law, 0);
  if isnan(spread)
    result = NaN;
    return
  end
  middle = law_quantile(law, log_complement(spread - log(2)) - spread + log(2)) .* law(5);
  high = law_quantile(law, 45 - spread) .* law(5);
  result = (exp(log_integral(law, 0, middle, 1)) + exp(log_integral(law, middle, high, ...
      1))) ./ law(5);
end

% Dividing by it rounds nothing, and keeps the logarithms small.
function result = power_of_two(value)
  result = power(2.0, floor(log(value) ./ log(2) + 0.5));
end

function result = is_count(value, low, high)
  result = (low <= value && value <= high) && floor(value) == value;
end

function result = is_rate(value)
  result = 1e-100 <= value && value <= 1e+100;
end

% A cycle has an arrival rate of 0. The table holds Buzen's recursion, diagonal by diagonal.
function result = line_law(kind, rates, M, degree, arrival_rate)
  if ~((1 <= M && M <= 1000) && is_count(degree, 1, min(100000.0, 20000000.0 ./ M)))
    result = zeros(1, 5);
    return
  end
  for j = 0:M - 1
    if ~is_rate(rates(j + 1))
      result = zeros(1, 5);
      return
    end
  end
  i = 0:M - 1;
  slowest = min(rates(i + 1));
  i = 0:M - 1;
  if max(rates(i + 1)) > 1000000000000.0 .* slowest || arrival_rate > (1 - 1e-09) .* slowest
    result = zeros(1, 5);
    return
  end
  unit = power_of_two(slowest);
  size = 5 + M + (degree + M + 1) .* (M + 1);
  law = zeros(1, size);
  law(1) = kind;
  law(2) = M;
  law(3) = degree;
  law(4) = arrival_rate ./ unit;
  law(5) = unit;
  for j = 0:M - 1
    i = 0:M - 1;
    rank = sum((rates(i + 1) < rates(j + 1)) + (rates(i + 1) == rates(j + 1)) .* (i < j));
    law(5 + rank + 1) = rates(j + 1) ./ unit;
  end
  i = 0:M - 1;
  ratios = log(law(6) ./ law(4 + M - i + 1));
  for d = 0:degree + M
    here = 5 + M + d .* (M + 1);
    before = here - M - 1;
    if d == 0
      i = 0:M - 1;
      law(here + 1 + i + 1) = ratios(i + 1) - Inf;
    else
      law(here + 1) = -Inf;
      i = 0:M - 1;
      law(here + 1 + i + 1) = log_add(law(before + i + 1), law(before + i + 2) + ratios(i + 1));
    end
    if 1 <= d && d <= M
      law(here + d + 1) = law(here + d + 1) - log((law(5 + M - d + 1) - law(4)) ./ law(5 + ...
          M - d + 1));
    end
  end
  result = law;
end

function result = new_cyclic_cycle_time(rates, stations, customers)
  result = line_law(1, rates, stations, customers, 0);
end

function result = new_cyclic_interoutput_time(rates, stations, customers)
  if customers == 1
    result = new_cyclic_cycle_time(rates, stations, 1);
    return
  end
  result = line_law(2, rates, stations, customers, 0);
end

function result = new_cyclic_time_to_empty(rates, stations, customers)
  result = line_law(3, rates, stations, customers, 0);
end

function result = tandem_law(kind, rates, M, degree, arrival_rate)
  if ~is_rate(arrival_rate)
    result = zeros(1, 5);
    return
  end
  result = line_law(kind, rates, M, degree, arrival_rate);
end

function result = new_tandem_flow_time(rates, stations, arrival_rate)
  result = tandem_law(4, rates, stations, 1, arrival_rate);
end

function result = new_tandem_time_to_empty(rates, stations, arrival_rate)
  result = tandem_law(5, rates, stations, 1, arrival_rate);
end

function result = new_tandem_time_to_empty_given(rates, stations, arrival_rate, at_least)
  if at_least == 0
    result = new_tandem_time_to_empty(rates, stations, arrival_rate);
    return
  end
  result = tandem_law(6, rates, stations, at_least, arrival_rate);
end

function result = queue_law(kind, arrival_rate, rate, servers)
  law = zeros(1, 6);
  if is_rate(arrival_rate) && is_rate(rate) && is_count(servers, 1, 100000.0)
    if arrival_rate <= (1 - 1e-09) .* servers .* rate
      law(1) = kind;
      law(2) = servers;
      law(5) = power_of_two(rate);
      law(4) = arrival_rate ./ law(5);
      law(6) = rate ./ law(5);
    end
  end
  result = law;
end

function result = new_queue_waiting_time(arrival_rate, rate, servers)
  result = queue_law(7, arrival_rate, rate, servers);
end

function result = new_queue_sojourn_time(arrival_rate, rate, servers)
  result = queue_law(8, arrival_rate, rate, servers);
end

function result = log_throughput(law, x)
  c = law(3);
  result = -log_H(law, c, 1) + log_H(law, c - 1, 1);
end

function result = rounds(rates, stations, customers)
  law = new_cyclic_cycle_time(rates, stations, customers);
  if law(1) == 0
    result = NaN;
    return
  end
  result = exp(log_throughput(law, 0)) .* law(5);
end

function result = log_constant(law, x)
  c = law(3);
  result = log_H(law, c, 1);
end

function result = log_G(rates, stations, customers)
  law = new_cyclic_cycle_time(rates, stations, customers);
  if law(1) == 0
    result = NaN;
    return
  end
  result = log_constant(law, 0) - customers .* log(law(5));
end
