function result = tandem_flow_time(rates, arrival_rate) % Written by symq.
% The time of a customer in a tandem network.
%
% The result has the functions pdf, logpdf, cdf, logcdf, sf, logsf, ppf, isf and mean.
  result = feval(getfield(passage_times.library(), 'tandem_flow_time'), rates, arrival_rate);
end
