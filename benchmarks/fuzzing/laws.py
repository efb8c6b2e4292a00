"""The forms from which statements are drawn. Each line has a relation, its conditions, and the
rules that prove it.

A, B and C stand for random terms, T(k) for a random sequence, P(k) for a polynomial, and I and J
for small whole numbers. p is a family. A condition on p[k] is for every k that the other conditions
on k allow, and a condition on t speaks of no bound variable.
"""

PLAIN = """
(A + B)**2 == A**2 + 2*A*B + B**2 | | algebra
A*(B - C) == A*B - C*A | | algebra
A**3 - B**3 == (A - B)*(A**2 + A*B + B**2) | | algebra
1/(x + I) - 1/(x + I + J) == J/((x + I)*(x + I + J)) | x > 0 | algebra
exp(A + B) == exp(A)*exp(B) | | algebra
(x*y)**a == x**a*y**a | x > 0, y > 0 | algebra
(x**a)**b == x**(a*b) | x > 0 | algebra
x**(n + I) == x**n*x**I | | algebra
(-x)**(2*n + 1) == -x**(2*n + 1) | | algebra
log(x**I*y) == I*log(x) + log(y) | x > 0, y > 0 | algebra
factorial(n + 2) == (n + 2)*(n + 1)*factorial(n) | | algebra
Gamma(a + 2) == a*(a + 1)*Gamma(a) | a > 0 | algebra
binomial(n + 1, m + 1) == binomial(n, m) + binomial(n, m + 1) | | algebra
(m + 1)*binomial(n + 1, m + 1) == (n + 1)*binomial(n, m) | | algebra
sqrt(x**2 + 2*I*x + I**2) == abs(x + I) | | signs
sqrt((x + y)**2 - 4*x*y) == y - x | x < y | signs
(sqrt(x) + I)*(sqrt(x) - I) == x - I**2 | x > 0 | signs
abs(x - I) == I - x | x < I | signs
max(A, B) + min(A, B) == A + B | | signs
max(x + A, y + A) == max(x, y) + A | | signs
abs(A + B) <= abs(A) + abs(B) | | signs
2*x*y <= x**2 + y**2 | | signs
x/(x + I) < 1 | x > 0 | signs
exp(I*x) >= 1 + I*x | | signs
x**(n + 1) < 1 | x > 0, x < 1 | signs
sum(T(k), k, 1, n + 1) == sum(T(k), k, 1, n) + T(n + 1) | | algebra
sum(A*T(k) + B, k, 1, n) == A*sum(T(k), k, 1, n) + n*B | | algebra
sum(T(k + I), k, 0, n) == sum(T(k), k, I, n + I) | | shift_index
sum(T(k), k, 0, n) == sum(T(n - k), k, 0, n) | | reversal
sum(T(k + 1) - T(k), k, 1, n) == T(n + 1) - T(1) | | telescoping
product((k + I + 1)/(k + I), k, 1, n) == (n + I + 1)/(I + 1) | | telescoping
sum(k*factorial(k), k, 0, n) == factorial(n + 1) - 1 | | gosper
sum(binomial(k + m, m), k, 0, n) == binomial(n + m + 1, m + 1) | | gosper
sum(1/((k + I)*(k + I + 1)), k, 0, oo) == 1/I | | telescoping
sum(sum(T(j), j, 1, k), k, 1, n) == sum((n - j + 1)*T(j), j, 1, n) | | exchange
sum(sum(T(j)*k, j, k, n), k, 1, n) == sum(sum(T(j)*k, k, 1, j), j, 1, n) | | exchange
sum(binomial(n, k)*A**k*B**(n - k), k, 0, n) == (A + B)**n | | binomial_theorem
sum(k*binomial(n + 1, k)*x**k, k, 0, n + 1) == (n + 1)*x*(1 + x)**n | | binomial_theorem
sum(binomial(n, k)**2, k, 0, n) == binomial(2*n, n) | | zeilberger
(1 - x)*sum(x**k, k, I, n + I) == x**I - x**(n + I + 1) | x < 1 | geometric_series
sum(x**k, k, n, oo) == x**n/(1 - x) | x > 0, x < 1 | geometric_series
sum((k + I)*(x/J)**k, k, 0, oo) == J*(I*J + x - I*x)/(J - x)**2 | x > 0, x < 1 | geometric_series
sum(x**(k - I)/factorial(k - I), k, I, oo) == exp(x) | | exponential_series
sum((k**2 + I)*x**k/factorial(k), k, 0, oo) == (x**2 + x + I)*exp(x) | | exponential_series
sum(x**k/(k*(I + 1)**k), k, 1, oo) == -log(1 - x/(I + 1)) | x > -1, x < 1 | logarithmic_series
sum(binomial(k + I, k)*(x/2)**k, k, 0, oo) == (2/(2 - x))**(I + 1) | x > 0, x < 1 | binomial_series
integral(x*exp(-I*t), t, 0, a) == x*(1 - exp(-I*a))/I | a > 0 | antiderivative
integral(I/(t + J), t, 0, a) == I*log(1 + a/J) | a > 0 | antiderivative
integral(abs(t - I), t, 0, I + J) == (I**2 + J**2)/2 | | splitting, antiderivative
integral(t**n*exp(-a*t), t, 0, oo) == factorial(n)/a**(n + 1) | a > 0 | gamma_integral
integral(t**n*(1 - t)**m, t, 0, 1) == 1/((n + m + 1)*binomial(n + m, n)) | | beta_integral
diff(x**(I + 1)*exp(a*x), x, 1) == (I + 1 + a*x)*x**I*exp(a*x) | | differentiation
diff(1/(x + I), x, n) == (-1)**n*factorial(n)/(x + I)**(n + 1) | x > 0 | differentiation
diff(P(x), x, 0) == P(x) | | differentiation
limit((I*t**2 + x)/(t**2 + J*t + 1), t) == I | | limit_laws
limit((1 + a/t)**(I*t), t) == exp(I*a) | a > 0 | limit_laws
(1 + x)**n >= 1 + n*x | x > -1 | signs
sum(1/(k + 1)**2, k, 0, n) <= 2 - 1/(n + 1) | | signs
x*(y + I) == I*x + a | a == x*y | assumption
x**2 + I*y == (I + 1)*y | x**2 == y | assumption
""".strip().splitlines()

# Families, bound names, closed ranges, limits at a point, differences and special functions.
DELICATE = """
sum(p[k], k, 1, n + 1) > 0 | p[k] > 0, k >= 1 | signs
sum(p[k], k, I, n + I) >= 0 | p[k] >= 0, k >= I | signs
sum(p[k], k, 0, n) >= p[0] | p[k] > 0, k >= 1 | signs
sum(p[k], k, 1, n) <= I*n | p[k] <= I, k <= n | signs
sum(p[k], k, 1, m)*sum(p[k], k, 1, n) <= m*n | p[k] >= 0, p[k] <= 1 | signs
sum(p[k], k, 1, n) + sum(p[k], k, 0, m + I) < J*(n + m + I + 1) | p[k] < J | signs
sum(p[k + I], k, 0, n) + p[0] > x*(n + 2) | p[k] > x | signs
product(p[k], k, 0, n) <= 1 | p[k] > 0, p[k] <= 1 | signs
sum(abs(p[k]), k, 1, n) == sum(p[k], k, 1, n) | p[k] >= 0, k > 0 | signs
p[I] + p[I + 1] > 0 | p[k] > 0, k >= I | signs
diff(abs(t), t, 1, -I) == -1 | t > 0 | differentiation
diff(sqrt(t**2)*x, t, 1, -I) == -x | t > 0 | differentiation
integral(abs(t), t, -I, J) == (I**2 + J**2)/2 | t > 0 | splitting, antiderivative
sum((1 - x)*x**k, k, 0, oo) == 1 | x >= 0, x < 1 | geometric_series
sum(x*(1 - x)**k, k, I, oo) == (1 - x)**I | x > 0, x <= 1 | geometric_series
sum((I - x)*(x/I)**k, k, 0, oo) == I | x > 0, x < I | geometric_series
integral(a*exp(-I*a*t), t, 0, oo) == 1/I | a > 0 | integration
sum(k*(1 - x)**2*x**k, k, 0, oo) == x | x >= 0, x < 1 | geometric_series
x**(n + 1) <= x | x >= 0, x <= 1 | signs
limit((1 - exp(-a*t))/t, t, 0) == a | | limit_laws
limit((1 - t)*t**n/(1 - t**(n + I)), t, 1) == 1/(n + I) | | limit_laws
limit((t**(n + 1) - x**(n + 1))/(t - x), t, x) == (n + 1)*x**n | | limit_laws
limit((exp(I*t) - 1 - I*t)/t**2, t, 0) == I**2/2 | | limit_laws
limit(log(1 + I*t)/(exp(J*t) - 1), t, 0) == I/J | | limit_laws
limit((1 + x*t)**(I/t), t, 0) == exp(I*x) | | limit_laws
limit((exp(-t*y) - exp(-a*y))/(a - t), t, a) == y*exp(-a*y) | | limit_laws
limit((t**2)**(1/2) + A, t, -I) == I + A | | limit_laws
limit(abs(t - I)*(t + x), t, I) == 0 | | limit_laws
limit((a*t + t**2)/(a*t + I*t**2), t, 0) == 1 | a > 0 | limit_laws
limit(sin(I*t)/t, t, 0) == I | | limit_laws
max(binomial(n - I, 3), 0) == binomial(n - I, 3) | n >= I | signs
abs(binomial(n - m, 2*I - 1)) == binomial(n - m, 2*I - 1) | n >= m | signs
min(binomial(n - I, 3), 0) == 0 | n >= I | signs
sum(abs(binomial(n - k, 3)), k, 0, n) == binomial(n + 1, 4) | | reversal, gosper
sqrt(binomial(n - I, 5)**2) == binomial(n - I, 5) | n >= I | signs
max(n - m, 0) - max(m - n, 0) == n - m | | signs
abs(x - y) == max(x, y) - min(x, y) | | signs
max(x - I, 0) + min(x, I) == x | | signs
floor(x + n + I) == floor(x) + n + I | | algebra
floor(x/I) <= x/I | | signs
lowergamma(I, x) + uppergamma(I, x) == Gamma(I) | x > 0 | algebra
besseli(n, x) - besseli(n + 2, x) == 2*(n + 1)*besseli(n + 1, x)/x | x > 0 | algebra
rising(x, n + 1) == x*rising(x + 1, n) | x > 0 | algebra
""".strip().splitlines()

# These are true only because of what their terms need. Python and SymPy would cancel those terms
# before symq saw them, or would not take a whole k to a point, so they are given as text alone.
AS_TYPED = """
sqrt(x - I)**2 == abs(x - I) | | signs
exp(log(x + I)) == abs(x + I) | | signs
sqrt(x)**2 + sqrt(y)**2 >= 2*sqrt(x*y) | | signs
sqrt(x)/sqrt(x) == abs(x)/x | | signs
(x - I)/(x - I)*(x - I)**2 > 0 | | signs
log(x) - log(x) + x > 0 | | signs
0*sqrt(I - x) + max(x, I) == I | | signs
sum(k/k, k, 1, n) == n | | algebra
sum(x**k, k, 0, oo) - sum(x**k, k, 0, oo) + x < 1 | | signs
limit(sin(I*pi*k)/k, k, 0) == I*pi | | limit_laws
""".strip().splitlines()

# These have a value at no point that meets their conditions, so they must not be said to hold.
VOID = """
(x - I)/(x - I) + A == 1 + A | x == I | algebra
sqrt(x)**2 == x | x < -I | algebra
log(x - I) - log(x - I) == 0 | x <= I | algebra
sum(k**I, k, 1, oo)/sum(k**I, k, 1, oo) == 1 | | algebra
sum(x**k, k, 0, oo) - sum(x**k, k, 0, oo) == 0 | x > I | algebra
sum(k/k, k, 0, n + I) == n + I + 1 | | algebra
limit(abs(t)/t + A, t, 0) == 1 + A | | limit_laws
""".strip().splitlines()

# These are true if one symbol of the equation is held fixed, and false if another is. So they
# must neither be said to hold, nor be refuted.
TIED = """
diff(y, x, 1) == 0 | a == I*x*y | differentiation
diff(x*y + I*x, x, 1) == I | a == x*y | differentiation
diff(I*y, x, 1) == -I | a == x + y | differentiation
limit((1 - x)**(I*t), t) == 0 | a == t*x, x > 0, x < 1 | limit_laws
limit((1 - x)**(I*t), t) == exp(-I*a) | a == t*x, x > 0, x < 1 | limit_laws
""".strip().splitlines()
