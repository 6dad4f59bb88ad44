"""NetworkX graphs, in and out."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Set
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from cdpg_pyg.errors import InputError, first_few
from cdpg_pyg.graph.network import NONE, Floats, positions
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.attribute_columns import size_array, warn_of_idle_supply
from cdpg_pyg.solution import Solution, with_arrays
from cdpg_pyg.solution.materials import node_limits

if TYPE_CHECKING:
    import networkx as nx

EdgeValue = str | float | Callable[[Any, Any, dict[str, Any]], float]
NodeValue = str | float | Mapping[Any, float]
Demand = str | float | Mapping[Any, float] | Iterable[Any]
Edges = list[tuple[Any, Any, dict[str, Any]]]

_LIMIT_NAMES = "max_flow", "max flow"


def from_networkx(
    graph: "nx.Graph",
    root: Any,
    *,
    construction: EdgeValue = "construction",
    transport: EdgeValue = "transport",
    demand: Demand = "demand",
    prize: NodeValue | None = "prize",
    opening_cost: NodeValue | None = "opening_cost",
    max_flow: EdgeValue | None = "max_flow",
    max_supply: NodeValue | None = "max_supply",
    size: str | None = "size",
) -> Instance:
    """An instance from any NetworkX graph. Its nodes become the ids, and parallel edges stay alternatives.

    In a directed graph demand moves along the edges, towards the root; for deliveries from a depot through
    one-way streets, pass ``graph.reverse()``. Positions come from the node attributes ``pos``, or ``x`` and ``y``.
    They are longitudes and latitudes if the graph's ``crs`` is EPSG:4326, as in OSMnx.

    Args:
        graph: A ``Graph``, ``DiGraph``, ``MultiGraph`` or ``MultiDiGraph``.
        root: A node, or a list of several. With a ``prize``, ``None`` lets the tree lie anywhere.
        construction: ``C``: the name of an edge attribute, one number, or a function of ``(u, v, attributes)``.
        transport: ``D``, likewise.
        demand: ``w``: the name of a node attribute, one number, a dict by node, or a list of terminals, which
            get 1 each. A node without has none.
        prize: What it costs to leave a source out: the name of a node attribute, one number, or a dict by node.
            A source without must be served. ``None`` passes over an attribute called ``prize``.
        opening_cost: What a root costs if it serves anything, likewise.
        max_flow: The most that an edge carries, given like ``construction``. An edge without has no limit.
        max_supply: The most that a root serves, given like ``prize``. A root without has no limit. By default
            both are also found under ``max_flow`` or ``max flow``, as tables call them.
        size: The edge attribute that holds a label, such as a pipe's size.

    Raises:
        InputError: A value is missing or cannot be used. The message names the node or edge.
    """
    import networkx as nx  # slow to import, and only these functions need it

    if not isinstance(graph, nx.Graph):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    number = {node: place for place, node in enumerate(graph)}
    root = root.tolist() if hasattr(root, "tolist") else root
    roots = [root] if root in graph or isinstance(root, str) or not isinstance(root, Iterable) else list(root)
    prizes = _node_values(graph, prize, "prize", np.inf)
    roots = [] if root is None and prizes is not None else _own_nodes(graph, roots, "the root")
    edges = list(graph.edges(data=True))
    u, v = np.array([(number[u], number[v]) for u, v, _ in edges], np.int64).reshape(-1, 2).T
    C, D = _edge_values(edges, construction, "construction"), _edge_values(edges, transport, "transport")
    is_root = np.isin(np.arange(len(number)), [number[node] for node in roots])
    pos, in_degrees = _positions(graph), str(graph.graph.get("crs")).lower().endswith("epsg:4326")
    labels: dict[str, Any] = {
        "ids": list(graph),
        "name": str(graph.name),
        "pos": pos,
        "lonlat": pos if in_degrees else None,
    }
    labels |= {"prize": prizes, "opening_cost": _node_values(graph, opening_cost, "opening_cost", 0.0)}
    labels |= _limits(graph, edges, max_flow, max_supply, size)
    instance = Instance.from_edges(u, v, C, D, _demands(graph, demand), is_root, graph.is_directed(), **labels)
    warn_of_idle_supply(instance)
    return instance


def to_networkx(result: Solution, graph: "nx.Graph | None" = None) -> "nx.Graph":
    """The tree as a graph whose edges have ``flow``, and whose nodes have ``demand`` and ``root``.

    Where the instance has prizes, the nodes also have ``served``, since the tree may only pass a source.
    An edge with a size has ``size``. One with a limit has ``max_flow`` and ``utilisation``, and a root with a
    limit ``max_supply`` and ``utilisation``.

    Args:
        result: A result.
        graph: The graph that :func:`from_networkx` was given. Then the tree is a copy of that part of it, of the
            same type and with its keys and attributes; a subclass that needs arguments gives NetworkX's own type.
            Without it, the tree is a ``DiGraph`` from child to
            parent, whose edges also have ``construction`` and ``transport``.
    """
    import networkx as nx

    result = with_arrays(result)
    instance, parent_arc, flow = result.instance, result.parent_arc, result.flow.tolist()
    ids = instance.ids
    if len(set(ids)) < len(ids):
        raise InputError("the instance's ids repeat, as a Batch's may; convert its graphs one by one")
    tree = nx.DiGraph() if graph is None else _empty_like(graph)
    edges = [] if graph is None else _matching_edges(graph, instance)
    tree.graph.update(graph.graph if graph is not None else {})
    tree.graph.update(objective=result.objective, lower_bound=result.lower_bound)
    sizes, limits, shares = result.size, node_limits(result).tolist(), result.utilisation.tolist()

    def load(node: int, name: str) -> dict[str, Any]:
        return {} if math.isnan(limits[node]) else {name: limits[node], "utilisation": shares[node]}

    for node in positions((parent_arc != NONE) | instance.is_root | result.served).tolist():
        own: dict[str, Any] = {"demand": float(instance.w[node]), "root": bool(instance.is_root[node])}
        if own["root"]:
            own |= load(node, "max_supply")
        if "prize" in instance.choices:
            own["served"] = bool(result.served[node])
        if graph is None and instance.pos is not None:
            own["pos"] = tuple(instance.pos[node].tolist())
        tree.add_nodes_from([(ids[node], own if graph is None else graph.nodes[ids[node]] | own)])
    for node in positions(parent_arc != NONE).tolist():
        arc, added = parent_arc[node], {"flow": flow[node]} | load(node, "max_flow")
        if graph is None:
            costs = {"construction": float(instance.C[arc]), "transport": float(instance.D[arc])}
            size = {"size": sizes[node]} if sizes[node] else {}
            tree.add_edge(ids[node], ids[instance.head[arc]], **added, **costs, **size)
        else:
            edge = edges[arc % len(edges)]  # an undirected edge has its second arc in the second half
            tree.add_edges_from([(*edge, graph.edges[edge] | added)])
    return tree


def _matching_edges(graph: "nx.Graph", instance: Instance) -> list[tuple[Hashable, ...]]:
    edges, ids = list(graph.edges), instance.ids
    arcs = [(ids[u], ids[v]) for u, v in zip(instance.tail.tolist(), instance.head.tolist(), strict=True)]
    ends = [edge[:2] for edge in edges]
    if list(graph) != list(ids) or arcs != ends + [(v, u) for u, v in ends if not graph.is_directed()]:
        raise InputError("the result is not of this graph; pass the one that from_networkx was given, unchanged")
    return edges


def _empty_like(graph: "nx.Graph") -> "nx.Graph":
    import networkx as nx

    try:
        empty = type(graph)()
        empty.clear()  # a subclass may fill itself
    except (TypeError, nx.NetworkXError):  # or need arguments, or freeze itself
        plain = (nx.MultiGraph, nx.MultiDiGraph) if graph.is_multigraph() else (nx.Graph, nx.DiGraph)
        return plain[graph.is_directed()]()
    return empty


def _own_nodes(graph: "nx.Graph", nodes: list[Any], what: str) -> list[Any]:
    """The graph's own nodes. A file such as GraphML turns numbers into text, so 7 finds "7" if there is no 7."""
    if all(node in graph for node in nodes):
        return nodes
    by_text = {str(node): node for node in graph}
    if unknown := [node for node in nodes if node not in graph and str(node) not in by_text]:
        raise InputError(f"{what} {first_few(unknown)} is no node of the graph, which has {first_few([*graph])}")
    return [node if node in graph else by_text[str(node)] for node in nodes]


def _edge_values(edges: Edges, given: EdgeValue, role: str, missing: float | None = None) -> Floats:
    """``missing`` stands for a value that an edge may lack."""
    values = np.empty(len(edges))
    for place, (u, v, attributes) in enumerate(edges):
        if isinstance(given, str) and given not in attributes and missing is None:
            raise InputError(
                f"edge {u!r} - {v!r} has no attribute {given!r}, only {first_few([*attributes]) or 'none'}; "
                f"name another with {role}=..."
            )
        value = (
            attributes.get(given)
            if isinstance(given, str)
            else given(u, v, attributes)
            if callable(given)
            else given
        )
        values[place] = _number(missing if value is None else value, role, "edge", (u, v))
    return values if missing is None else np.where(np.isnan(values), missing, values)


def _limits(
    graph: "nx.Graph", edges: Edges, max_flow: EdgeValue | None, max_supply: NodeValue | None, size: str | None
) -> dict[str, Any]:
    """The fields of the instance. An attribute that nothing has is no fault under its standard name."""
    on_edges, on_nodes = ({key for *_, own in items for key in own} for items in (edges, graph.nodes(data=True)))
    if max_flow == "max_flow":
        max_flow = next((name for name in _LIMIT_NAMES if name in on_edges), None)
    if isinstance(max_supply, str) and max_supply == "max_supply":
        max_supply = next((name for name in (max_supply, *_LIMIT_NAMES) if name in on_nodes), None)
    for role, name in ("max_flow", max_flow), ("size", size):
        if isinstance(name, str) and name != role and name not in on_edges:
            raise InputError(f"no edge has the attribute {name!r}; name another with {role}=...")
    fields: dict[str, Any] = {"max_supply": _node_values(graph, max_supply, "max_supply", np.inf)}
    if max_flow is not None:
        fields["max_flow"] = _edge_values(edges, max_flow, "max_flow", np.inf)
    if size is not None and size in on_edges:
        fields["size"] = size_array(own.get(size) for *_, own in edges)
    return fields


def _demands(graph: "nx.Graph", given: Any) -> Floats:
    if hasattr(given, "tolist") and not hasattr(given, "keys"):  # an array or a tensor
        given = given.tolist()
    if isinstance(given, str):
        by_node = {node: own[given] for node, own in graph.nodes(data=True) if given in own}
        if not by_node:
            raise InputError(f"no node has the attribute {given!r}; name another, or give a dict, with demand=...")
    elif isinstance(given, Real):
        by_node = dict.fromkeys(graph, given)
    elif hasattr(given, "keys") and not isinstance(given, Set):  # graph.nodes has keys too
        by_key = dict(given)
        by_node = dict(zip(_own_nodes(graph, list(by_key), "the demand's key"), by_key.values(), strict=True))
    elif isinstance(given, Iterable):
        return _demands(graph, _listed_demands(graph, list(given)))
    else:
        raise InputError(f"demand is a name, a number, a dict or a list of terminals, not {type(given).__name__}")
    return np.array([_number(by_node.get(node, 0), "demand", "node", node) for node in graph])


def _node_values(graph: "nx.Graph", given: Any, role: str, missing: float) -> Floats | None:
    """None if none is given, or if no node has the attribute of the standard name."""
    if given is None:
        return None
    if isinstance(given, str):
        by_node = {node: own[given] for node, own in graph.nodes(data=True) if own.get(given) is not None}
        if not by_node and given == role:
            return None
        if not by_node:
            raise InputError(f"no node has the attribute {given!r}; name another, or give a dict, with {role}=...")
    elif isinstance(given, Real):
        by_node = dict.fromkeys(graph, given)
    elif hasattr(given, "keys"):
        by_key = dict(given)
        by_node = dict(zip(_own_nodes(graph, list(by_key), f"the {role}'s key"), by_key.values(), strict=True))
    else:
        raise InputError(f"{role} is a name, a number or a dict, not {type(given).__name__}")
    values = np.array([_number(by_node.get(node, missing), role, "node", node) for node in graph])
    return np.where(np.isnan(values), missing, values)  # an empty cell of the table that the graph came from


def _listed_demands(graph: "nx.Graph", items: list[Any]) -> dict[Any, Any]:
    """From terminals, or from pairs of a node and its demand."""
    are_pairs = all(isinstance(item, tuple | list) and len(item) == 2 and item[0] in graph for item in items)
    if are_pairs and not all(item in graph for item in items):  # the nodes of a grid are pairs too
        return dict(items)
    is_one_each = len(items) == len(graph) and all(isinstance(item, Real) for item in items)
    if is_one_each and set(map(str, items)) != set(map(str, graph)):
        raise InputError(
            "a list names terminals, but this one looks like a demand for each node; "
            "give demand=dict(zip(graph, values)), or list each terminal once"
        )
    return dict.fromkeys(_own_nodes(graph, items, "the terminal"), 1)


def _number(value: Any, role: str, kind: str, owner: Any) -> float:
    try:
        return float(value)  # GraphML keeps numbers as text
    except (TypeError, ValueError):
        raise InputError(f"the {role} of {kind} {owner!r} is {value!r}, which is no number") from None


def _positions(graph: "nx.Graph") -> Floats | None:
    try:
        pos = np.array([own.get("pos", (own.get("x"), own.get("y")))[:2] for own in graph.nodes.values()], float)
    except (TypeError, ValueError):
        return None
    return pos if np.isfinite(pos).any() else None
