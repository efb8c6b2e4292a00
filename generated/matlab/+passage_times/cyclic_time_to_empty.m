function result = cyclic_time_to_empty(rates, customers) % Written by symq.
% The time for a cyclic network in equilibrium to drain once its loop is cut.
%
% The result has the functions pdf, logpdf, cdf, logcdf, sf, logsf, ppf, isf and mean.
  result = feval(getfield(passage_times.library(), 'cyclic_time_to_empty'), rates, customers);
end
