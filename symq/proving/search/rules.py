"""The rules that a step may cite: the kernel's rewrites, each with the advice that it needs."""

from symq.kernel import derivatives, integrals, placements as states, series, sums
from symq.kernel.rules import Rule, limit_laws, meaning as _meaning
from symq.proving.search.antiderivatives import antiderivatives, kinks
from symq.proving.search.differences import antidifferences
from symq.proving.search.instances import instances

algebra = Rule("algebra")
definition = Rule("definition")
signs = Rule("signs of the terms")
max_plus = Rule("(max,+) dominance")

shift_index = Rule("shift of index", (sums.shift_index,))
reversal = Rule("reversal", (sums.reversal,))
exchange = Rule("exchange of order", (sums.exchange,))
linearity = Rule("linearity", (sums.linearity,))
splitting = Rule("splitting the range", (), sums.splitting, kinks)
cauchy_product = Rule("Cauchy product", (sums.cauchy_product,))
telescoping = Rule("telescoping", (), sums.telescoping, antidifferences)
placements = Rule("placements", (states.placement_sum, states.one_customer_more))
meaning = Rule("definition", (_meaning,))
gosper = Rule("Gosper's algorithm", (), sums.telescoping, antidifferences)

geometric_series = Rule(
    "geometric series", (series.geometric_series,), series.standard_sum, instances("geometric")
)
exponential_series = Rule(
    "exponential series",
    (series.moment_series,),
    series.standard_sum,
    instances("exponential", "cosh", "sinh", "cos", "sin"),
)
logarithmic_series = Rule(
    "logarithmic series",
    (),
    series.standard_sum,
    instances("logarithmic", "alternating harmonic", "Basel"),
)
binomial_theorem = Rule("binomial theorem", (), series.standard_sum, instances("binomial theorem"))
binomial_series = Rule(
    "binomial series",
    (),
    series.standard_sum,
    instances("negative binomial", "binomial", "central binomial", "Catalan"),
)

differentiation = Rule("differentiation", (derivatives.differentiation,))
continuity = Rule("value at 0", (derivatives.differentiation,))  # a derivative of order 0
integration = Rule("integration", (integrals.integration,))
antiderivative = Rule("antiderivative", (), integrals.antiderivative, antiderivatives)
gamma_integral = Rule("Gamma integral", (integrals.gamma_integral,))
beta_integral = Rule("Beta integral", (integrals.beta_integral,))
by_parts = Rule("integration by parts", (integrals.by_parts,))
fubini = Rule("Fubini's theorem", (integrals.fubini,))
tonelli = Rule("Tonelli's theorem", (integrals.tonelli,))

# Those that give a term its value, the cheap and the sure ones first.
EVALUATING = (
    differentiation, geometric_series, exponential_series, binomial_theorem, telescoping,
    logarithmic_series, binomial_series, cauchy_product, integration, gamma_integral,
    beta_integral, splitting, antiderivative, limit_laws,
)  # fmt: skip
