"""A program written against the release at commit 1aaafea keeps working."""

import json
from importlib import import_module

import pytest
import surface

import symq
from symq.proving.derivations import PAPERS

RECORD = json.loads((surface.RELEASED / "interface.json").read_text("utf-8"))


def test_names_and_arguments():
    now = surface.names(lambda name: True)
    assert not set(RECORD["names"]) - set(now)
    for name, old in ((name, old) for name, old in RECORD["names"].items() if old):
        new = {argument: (kind, has_default) for argument, kind, has_default in now[name]}
        in_order = [argument for argument, kind, _ in old if kind.startswith("POSITIONAL")]
        assert list(new)[: len(in_order)] == in_order, name
        for argument, kind, has_default in old:
            assert new.pop(argument) in [(kind, has_default), (kind, True)], (name, argument)
        assert all(has_default or kind.startswith("VAR") for kind, has_default in new.values()), (
            name
        )


def test_flags_and_claim_ids():
    now = surface.flags()
    assert all(set(flags) <= set(now[command]) for command, flags in RECORD["flags"].items())
    ids = {claim.id for key in PAPERS for claim in symq.load_paper(key).claims}
    assert set(RECORD["claims"]["ids"].split()) <= ids


@pytest.mark.slow
@pytest.mark.parametrize("command", RECORD["answers"])
def test_files_and_json_keys(command):
    old, new = RECORD["answers"][command], surface.answer(command)
    assert new["status"] == old["status"]
    assert not set(old["keys"].split()) - set(new["keys"].split())
    assert {law: new["99.9"][law] for law in old["99.9"]} == pytest.approx(old["99.9"], rel=1e-11)


def test_the_oracles_that_the_released_derivation_files_call():
    called = {
        "chain": "placements rates",
        "cyclic": "CyclicChain covering_transform palm_transform stationary_transform",
        "events": "cyclic_departures",
        "lindley": "departures",
        "routed": "marked_passage open_balance race third_sojourn_means",
        "tails": "FAMILIES Tail iterated_tail_transform tail_of_difference tail_of_sum",
        "tandem": "Draining draining imbalance joint_transform",
    }
    for module, names in called.items():
        assert set(names.split()) <= set(vars(import_module(f"symq.oracles.{module}")))
