function result = queue_sojourn_time(arrival_rate, rate, servers) % Written by symq.
% The wait and the service in an M/M/c queue.
%
% The result has the functions pdf, logpdf, cdf, logcdf, sf, logsf, ppf, isf and mean.
  result = feval(getfield(passage_times.library(), 'queue_sojourn_time'), arrival_rate, rate, servers);
end
