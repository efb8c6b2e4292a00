function result = cyclic_log_normalizing_constant(rates, customers) % Written by symq.
% The natural logarithm of G.
  result = feval(getfield(passage_times.library(), 'cyclic_log_normalizing_constant'), rates, customers);
end
