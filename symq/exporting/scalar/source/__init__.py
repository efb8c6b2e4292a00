"""These modules are translated, not run, so they keep to what `translation.py` knows.

- Values are floats, whole numbers, truth values, and arrays of floats. Arithmetic is IEEE's.
- An array is made once, outside any loop, and only its maker changes it.
- A comprehension becomes one vector operation in R and MATLAB. So a function that it calls with
  its variable has no branch and no loop.
- A function that only raises is declared: each program brings its own.
"""

Array = list[float]


def zeros(length: int) -> Array:
    raise NotImplementedError
