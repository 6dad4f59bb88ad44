"""The rounds of ``gnn``: show the model a tree, order the nodes by its prediction, and run the policy."""

import numpy as np
from torch import Tensor
from torch_geometric.data import Data

from cdpg_pyg.gnn.features import TreeFeatures
from cdpg_pyg.graph.network import Indices
from cdpg_pyg.graph.scale import trunk_flow
from cdpg_pyg.graph.tree import prune, tree_cost
from cdpg_pyg.instance import Core
from cdpg_pyg.solver.construct.first_tree import FirstTreeParams, first_tree
from cdpg_pyg.solver.construct.merge import merge_trees
from cdpg_pyg.solver.gradient.guided import Guess, guided_order, run_policy
from cdpg_pyg.solver.gradient.ordering import jittered_order
from cdpg_pyg.solver.gradient.stage import Schedule
from cdpg_pyg.solver.run import Run

SCHEDULE = Schedule(steps_per_round=6, start_temperature=0.4)
MOST_LOG_FLOW = 30.0


class Rounds:
    """``tree`` is the last one, which the model sees next. ``best`` is the best of all, region by region."""

    def __init__(self, core: Core, run: Run) -> None:
        self.core, self.seed, self.shakes = core, run.seed, 0
        self.tree = self.best = first_tree(core, run, FirstTreeParams())
        self.features = TreeFeatures(core.network, core.distance, self.tree)
        self.network = self.features.network

    def cost(self) -> float:
        return tree_cost(self.core.network, self.best)

    def graph(self) -> Data:
        return self.features(self.tree)

    def follow(self, graph: Data, log_flow: Tensor, p: Tensor) -> None:
        """Run the policy under the order that the model's prediction for ``graph`` gives."""
        flow = log_flow.detach().cpu().double().nan_to_num().clamp(-MOST_LOG_FLOW, MOST_LOG_FLOW).exp()
        guess = Guess(flow.numpy(), np.zeros(len(self.network.C)))
        guess.chance[graph.edge_id.cpu().numpy()] = p.detach().cpu().double().nan_to_num().numpy()
        self.descend(guided_order(self.network, guess), guess)

    def shake(self) -> None:
        """Run the policy under a random order. The model alone soon predicts the very tree that it is shown."""
        self.shakes += 1
        length = self.network.C + trunk_flow(self.network) * self.network.D
        self.descend(jittered_order(self.network, prune(self.network, self.tree), length, self.seed, self.shakes))

    def descend(self, order: Indices, guess: Guess | None = None) -> None:
        self.tree = run_policy(self.network, order, SCHEDULE, guess)
        self.best = merge_trees(self.core.network, self.best, self.tree)
