"""Random statements from end to end. benchmarks/fuzz.py runs eighty times as many."""

import fuzz
import pytest
from fuzzing import referee, statements


@pytest.mark.slow
def test_no_false_statement_holds_and_no_true_one_is_refuted():
    counts, wrong = fuzz.fuzz(range(250))
    assert not wrong and counts.total() == 250
    assert {verdict for _, verdict in counts} <= {*fuzz._VERDICTS}
    assert counts["true", "unread"] == 0
    assert counts["true", "proved"] > 60 and counts["false", "refuted"] > 90


def test_the_referee_sees_wrong_verdicts():
    true = [seed for seed in range(40) if statements.statement(seed).kind == statements.TRUE]
    assert all(fuzz._judged(fuzz.Outcome(seed, "refuted", {}))[1] for seed in true)
    mutants = [fuzz._judged(fuzz.Outcome(seed, "proved", {})) for seed in range(40)]
    assert sum(bool(fault) for _, fault in mutants) > 15


def stated(text, *conditions):
    return statements.Statement(
        statements._parsed(text), (*map(statements._parsed, conditions),), ()
    )


def test_the_referee_sees_a_small_error_beside_a_huge_value():
    mutant = stated("exp(x + b) == exp(x)*exp(b) + max(x - 30, 0)")
    assert referee.confirms(mutant, {"b": "996/997", "x": "1000"})
    assert not referee.confirms(mutant, {"b": "996/997", "x": "29"})


def test_the_referee_knows_how_far_a_condition_reaches():
    total = "sum(p[k], k, 0, n) > 0"
    assert referee.counterexample(stated(total, "p[k] > 0", "k >= 1"), 0)
    assert not referee.counterexample(stated(total, "p[k] > 0"), 0)
    series = "sum((1 - x)*x**k, k, 0, oo) == 1"
    assert referee.counterexample(stated(series, "x >= 0", "x <= 1"), 0) == {"x": 1}
