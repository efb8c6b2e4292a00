function result = tandem_time_to_empty(rates, arrival_rate) % Written by symq.
% The time for a tandem network in equilibrium to drain once arrivals stop.
%
% The result has the functions pdf, logpdf, cdf, logcdf, sf, logsf, ppf, isf and mean.
  result = feval(getfield(passage_times.library(), 'tandem_time_to_empty'), rates, arrival_rate);
end
