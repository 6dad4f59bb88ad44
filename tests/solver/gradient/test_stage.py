import numpy as np
import pytest

from cdpg_pyg.graph.paths import shortest_paths
from cdpg_pyg.graph.tree import tree_cost
from cdpg_pyg.pyg import to_instance
from cdpg_pyg.solution import evaluate_tree
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.gradient.mirror import mirror_step
from cdpg_pyg.solver.gradient.stage import GradientStage, Schedule
from cdpg_pyg.solver.gradient.sweeps import new_sweep, policy_derivatives, sweep_inward, sweep_outward
from tests.reference import make_data, random_data


def network_of(data):
    return to_instance(data).core.network


@pytest.mark.parametrize("seed", range(15))
def test_every_new_mask_keeps_the_best_tree_feasible(seed):
    stage = GradientStage(network_of(random_data(seed, nodes=30, extra=60)), Schedule(steps_per_round=2), seed)
    for _ in range(12):
        best = stage.best
        stage.step()
        if stage.steps % 2:
            assert np.isin(best[best >= 0], stage.dag.arc).all()
        assert tree_cost(stage.network, stage.best) <= tree_cost(stage.network, best) + 1e-12


def test_a_mirror_step_follows_the_derivative():
    # Junctions 1 and 2 have no choice, so the sources see the same values before and after them.
    arcs = [(1, 0, 4, 1), (2, 0, 3, 1)] + [(s, j, s + j, 0.5 * j) for s in (3, 4) for j in (0, 1, 2)]
    stage = GradientStage(network_of(make_data(arcs, [0, 0, 0, 1, 2])), Schedule(start_temperature=5), 0)
    stage.mask_by(np.arange(5, dtype=np.int32))
    stage.step()
    dag, policy, sweep = stage.dag, stage.policy, new_sweep(5)
    sweep_inward(dag, policy.p, sweep)
    sweep_outward(dag, policy.p, sweep)
    weights = np.exp(0.7 * policy.logit - 0.3 * sum(policy_derivatives(dag, policy.p, sweep)) / 2.0)[2:].reshape(
        2, 3
    )

    mirror_step(dag, policy, sweep, 2.0, 0.3, 1.0)

    np.testing.assert_allclose(policy.p[2:].reshape(2, 3), weights / weights.sum(1, keepdims=True))


@pytest.mark.parametrize("seed", range(20))
def test_a_merged_tree_is_valid_and_no_worse_than_either(seed):
    instance = to_instance(random_data(seed, nodes=25, extra=25))
    network, random = instance.core.network, np.random.default_rng(seed)
    trees = [shortest_paths(network, random.random(len(network.C))).parent_arc for _ in range(2)]
    merged = evaluate_tree(instance, instance.tree_from_core(merge_trees(network, *trees)))
    assert merged.objective <= min(tree_cost(network, tree) for tree in trees) + 1e-9


def test_merging_takes_each_region_from_the_better_tree():
    network = network_of(make_data([(1, 0, 1, 0), (1, 0, 5, 0), (2, 0, 7, 0), (2, 0, 2, 0)], [0, 1, 1]))
    assert merge_trees(network, np.int32([-1, 0, 2]), np.int32([-1, 1, 3])).tolist() == [-1, 0, 3]
