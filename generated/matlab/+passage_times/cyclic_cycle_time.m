function result = cyclic_cycle_time(rates, customers) % Written by symq.
% The time of one round of a cyclic network.
%
% The result has the functions pdf, logpdf, cdf, logcdf, sf, logsf, ppf, isf and mean.
  result = feval(getfield(passage_times.library(), 'cyclic_cycle_time'), rates, customers);
end
