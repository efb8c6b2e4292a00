function result = cyclic_interoutput_time(rates, customers) % Written by symq.
% The time between two departures from one station of a cyclic network.
%
% The result has the functions pdf, logpdf, cdf, logcdf, sf, logsf, ppf, isf and mean.
  result = feval(getfield(passage_times.library(), 'cyclic_interoutput_time'), rates, customers);
end
