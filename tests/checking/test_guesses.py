"""A guess about a model. The true formulas are those of the textbooks."""

import json

import pytest
from chains import down, moves, up
from conftest import ROOT

import symq

SETUP = ROOT / "examples/setup_time.toml"
MODELS = {
    "M/M/1": lambda: symq.Queue("lambda", "mu"),
    "M/M/2": lambda: symq.Queue("lambda", "mu", servers=2),
    "M/M/1/K": lambda: symq.Queue("lambda", "mu", capacity="K"),
    "M/D/1": lambda: symq.Queue("lambda", service="deterministic(d)"),
    "a cycle": lambda: symq.Cyclic(["a", "b"], "N"),
    "a line": lambda: symq.Tandem(["mu1", "mu2"], "lambda"),
    "set-up": lambda: SETUP,
    "numbers": lambda: symq.Queue(1, 3),
    "retrials": lambda: ROOT / "examples/retrials.toml",
    "a walk": lambda: symq.MarkovChain(
        {"n": "0.."},
        moves(up(), down()),
        "n = 1",
        {"back": {"chance": "n = 0", "before": "n < 0"}, "inside": {"mean": "n"}},
    ),
    "no count": lambda: symq.MarkovChain(
        {"n": "-1..0"},
        {"flip": {"rate": "a", "to": "n = -1 - n"}},
        measures={"N": {"count": "n"}},
    ),
}
QUICK = [
    ("M/M/1", "E[sojourn_time] = 1/(mu - lambda)", "proved"),
    ("M/M/1", "E[sojourn_time] = 1/mu", "refuted"),
    ("M/M/1", "P(population >= 1/2) = lambda/mu", "proved"),
    ("numbers", "E[population] = 1/2", "checked"),
    ("numbers", "E[population] = 1001/2000", "refuted"),
]
SLOW = [
    ("M/M/1", "throughput = lambda", "proved"),
    ("M/M/1", "utilization = lambda/mu", "checked"),
    ("M/M/1", "Var[sojourn_time] = 1/(mu - lambda)^2", "proved"),
    ("M/M/1", r"\operatorname{Var}(\text{sojourn\_time}) = \frac{1}{\mu-\lambda}", "refuted"),
    ("M/M/1", "E[exp(-s*sojourn_time)] = (mu - lambda)/(mu - lambda + s)", "proved"),
    ("M/M/1", "P(waiting_time > x) = lambda/mu*exp(-(mu - lambda)*x)", "proved"),
    ("M/M/1", "P(waiting_time <= x) = 1 - exp(-(mu - lambda)*x)", "refuted"),
    ("M/M/1", "P(population = n) = (1 - lambda/mu)*(lambda/mu)^n", "proved"),
    ("M/M/1", "P(population = 0) = lambda/mu", "refuted"),
    ("M/M/1", "E[population] = lambda*E[sojourn_time]", "proved"),
    ("M/M/2", "E[sojourn_time] = 4*mu/(4*mu^2 - lambda^2)", "proved"),
    ("M/M/2", "P(queue_length > n) = 0", "refuted"),
    ("M/M/1/K", "blocking_probability = (mu-lambda)*lambda^K/(mu^(K+1) - lambda^(K+1))", "proved"),
    ("M/M/1/K", "blocking_probability = (1 - lambda/mu)*(lambda/mu)^K", "refuted"),
    ("M/D/1", "E[waiting_time] = lambda*d^2/(2*(1 - lambda*d))", "proved"),
    ("M/D/1", "E[waiting_time] = lambda*d^2/(1 - lambda*d)", "refuted"),
    ("a cycle", "throughput = a*b*(a^N - b^N)/(a^(N+1) - b^(N+1))", "proved"),
    ("a cycle", "throughput = a*b/(a + b)", "refuted"),
    ("a line", "E[flow_time] = 1/(mu_1 - lambda) + 1/(mu_2 - lambda)", "proved"),
    ("set-up", "inside = lambda/(mu - lambda) + lambda/alpha", "proved"),
    ("set-up", "inside = lambda/(mu - lambda) + lambda/(alpha + mu)", "refuted"),
    ("retrials", "busy = lambda/mu", "checked"),
    ("retrials", "E[in_orbit] = 2.6", "refuted"),
    ("a walk", "back = mu/lambda", "refuted"),
    ("a walk", "back = 1", "refuted"),
    ("M/M/1", "E[sojourn_time^3] = 6/(mu - lambda)^3", "proved"),
    ("no count", "P(N >= 0) = 1", "undecided"),
]
BEYOND = [  # each is false, but only where the measure's formula does not reach
    ("E[population^population] <= 1", []),
    ("E[exp(s*sojourn_time)] <= 1", []),
    ("E[(z + 1)^population] <= 1", []),
    ("P(population > mu) = (lambda/mu)^(mu + 1)", []),
    ("P(population >= k) <= lambda/mu", ["k >= 0"]),
]


@pytest.mark.slow
@pytest.mark.parametrize(("guess", "given"), BEYOND)
def test_no_guess_is_narrowed_until_it_holds(guess, given):
    (found,) = symq.check(guess, given=given, model=MODELS["M/M/1"]())
    assert found["verdict"] == "unread"


@pytest.mark.parametrize(
    ("model", "guess", "verdict"),
    [*QUICK, *(pytest.param(*c, marks=pytest.mark.slow) for c in SLOW)],
)
def test_a_guess(model, guess, verdict):
    (found,) = symq.check(guess, model=MODELS[model](), time_limit=60)
    assert found["verdict"] == verdict, found["reason"]
    assert bool(found["counterexample"]) == (verdict == "refuted")


def test_a_wrong_guess_has_the_right_formula_beside_it(run, tmp_path):
    (tmp_path / "q.json").write_text('{"kind": "queue", "arrival_rate": "lambda", "rate": "mu"}')
    status, out, _ = run("check", "E[sojourn_time] = 1/mu", "--model", "q.json")
    assert status == 1 and "the model has: E[sojourn_time] = 1/(mu - lambda)" in out
    assert "did you mean 'throughput'" in run("check", "througput = mu", "--model", "q.json").err
    assert "add --model" in run("check", "x = x", "--set", "mu=1").err


def test_a_counterexample_has_only_true_digits():
    (found,) = symq.check("E[sojourn_time] = 1", model=symq.Queue(1, 7))
    assert found["counterexample"]["left"] == "0.166667"


@pytest.mark.slow
def test_a_draft(run, tmp_path):
    (tmp_path / "q.json").write_text('{"kind": "queue", "arrival_rate": "lambda", "rate": "mu"}')
    lines = {
        r"\mathbb{E}[W] = \frac{1}{\mu-\lambda}": "proved",
        r"\Pr(W > x) = e^{-(\mu-\lambda)x}": "proved",
        r"E[\text{waiting\_time}] = \frac{\lambda}{\mu-\lambda}": "refuted",
        r"\rho = \lambda/\mu": "definition",
        r"E[\text{population}] = \frac{\rho}{1-\rho}": "proved",
        r"E[\text{queue length}] = \frac{\rho}{1-\rho}": "suspect",
        r"E[W] = \frac{1}{\nu}": "stated",
    }
    (tmp_path / "a.tex").write_text("\n".join(rf"\[ {line} \]" for line in lines))
    out = run("check", "a.tex", "--model", "q.json", "--let", "W = sojourn_time", "--json").out
    assert [own["verdict"] for own in json.loads(out)["equations"]] == [*lines.values()]
