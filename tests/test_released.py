"""A program written against a release keeps working. Each release has its record, by commit."""

import json
from importlib import import_module

import pytest
import surface

import symq
from symq.proving.derivations import PAPERS

RECORDS = {path.stem: json.loads(path.read_bytes()) for path in surface.RELEASED.glob("*.json")}
ANSWERS = {
    f"{release}: {command}": (command, answer)
    for release, record in sorted(RECORDS.items())
    for command, answer in record["answers"].items()
}
# The release lost the mass that its chain cut off. The right value is from a chain built apart
# from symq's, with room for 48 at each node.
CORRECTED = {"solve three_nodes.toml --cycles 2000": {"response_time": 15.26821315}}
each_release = pytest.mark.parametrize("release", sorted(RECORDS))


@each_release
def test_names_and_arguments(release):
    now = surface.names(lambda name: True)
    assert not set(RECORDS[release]["names"]) - set(now)
    for name, old in ((name, old) for name, old in RECORDS[release]["names"].items() if old):
        new = {argument: (kind, has_default) for argument, kind, has_default in now[name]}
        in_order = [argument for argument, kind, _ in old if kind.startswith("POSITIONAL")]
        assert list(new)[: len(in_order)] == in_order, name
        for argument, kind, has_default in old:
            assert new.pop(argument) in [(kind, has_default), (kind, True)], (name, argument)
        assert all(has_default or kind.startswith("VAR") for kind, has_default in new.values()), (
            name
        )


@each_release
def test_flags_and_claim_ids(release):
    now = surface.flags()
    assert all(
        set(flags) <= set(now[command]) for command, flags in RECORDS[release]["flags"].items()
    )
    ids = {claim.id for key in PAPERS for claim in symq.load_paper(key).claims}
    assert set(RECORDS[release]["claims"]["ids"].split()) <= ids


@pytest.mark.slow
@pytest.mark.parametrize(("command", "old"), ANSWERS.values(), ids=ANSWERS)
def test_files_and_json_keys(command, old):
    new = surface.answer(command)
    assert new["status"] == old["status"]
    assert not set(old["keys"].split()) - set(new["keys"].split())
    right, error = (CORRECTED[command], 1e-9) if command in CORRECTED else (old["99.9"], 1e-11)
    assert {law: new["99.9"][law] for law in right} == pytest.approx(right, rel=error)


def test_what_the_released_derivation_files_import():
    called = {
        "formulas.queues": """B D a all_busy at_once delay_from_loss erlang_c geometric_transform
            idle loss_step mu sojourn_time sojourn_transform spare stay_transform waiting_survival
            waiting_time waiting_transform weight""",
        "oracles.chain": "Family exact flow placements rates",
        "oracles.cyclic": "CyclicChain covering_transform palm_transform stationary_transform",
        "oracles.estimates": "CUSTOMERS Sample first_node mean path_times probes_inside",
        "oracles.events": "cyclic_departures",
        "oracles.heavy": "departure long_passage long_remainder marking number",
        "oracles.lindley": "departures probe_counts",
        "oracles.overtaken": "ThreeNodes end_correlation three_nodes",
        "oracles.routed": "marked_passage open_balance race routing_with third_sojourn_means",
        "oracles.stations": "Absorbed arrival exact_population exact_stay mixed_wait passage",
        "oracles.tails": "FAMILIES Tail iterated_tail_transform tail_of_difference tail_of_sum",
        "oracles.tandem": "Draining draining imbalance joint_transform",
    }
    for module, names in called.items():
        assert set(names.split()) <= set(vars(import_module(f"symq.{module}")))
