"""All that a `proved` rests on. docs/verdicts.md lists the files in the order to read them.

The examples take these names for granted, which tests/kernel_names.py supplies:

- `x` and `y` are real, `s` is positive, `t` is non-negative, and `n` and `k` are whole, from 0.
- `mu` is a positive family, `X` is a random time, and `rho` is a quantity that abbreviates 1 / s.
- `geometric` is the claim that the sum of s^k from k = 0 is 1 / (1 - s), given s < 1.
- `sp` and `oo` are SymPy and its infinity. `Scope()` knows only how the symbols were declared.
- `chain`, `rules`, `total`, `product`, `integral`, `derivative`, `limit`, `expectation` and `tail`
  are those of symq.

An argument `...` stands for a chain that is left out. In a result, `_0` and `_1` are bound
variables, as the kernel renames them.
"""
