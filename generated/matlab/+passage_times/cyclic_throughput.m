function result = cyclic_throughput(rates, customers) % Written by symq.
% Rounds completed in a unit of time.
  result = feval(getfield(passage_times.library(), 'cyclic_throughput'), rates, customers);
end
