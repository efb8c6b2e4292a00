function result = tandem_time_to_empty_given(rates, arrival_rate, at_least) % Written by symq.
% The time for a tandem network to drain, given that it holds `at_least` customers or more.
%
% The result has the functions pdf, logpdf, cdf, logcdf, sf, logsf, ppf, isf and mean.
  result = feval(getfield(passage_times.library(), 'tandem_time_to_empty_given'), rates, arrival_rate, at_least);
end
