"""NetworkX graphs, in and out."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Set
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from cdpg_pyg.errors import InputError, first_few, warn
from cdpg_pyg.graph.network import NONE, Floats, positions
from cdpg_pyg.instance import ARC_ATTRIBUTES, ATTRIBUTES, NODE_ATTRIBUTES, Attribute, Instance
from cdpg_pyg.io.attribute_columns import size_array, warn_of_idle_supply
from cdpg_pyg.solution import Solution, with_arrays
from cdpg_pyg.solution.materials import node_limits

if TYPE_CHECKING:
    import networkx as nx

EdgeValue = str | float | Callable[[Any, Any, dict[str, Any]], float]
NodeValue = str | float | Mapping[Any, float]
Demand = str | float | Mapping[Any, float] | Iterable[Any]
Edges = list[tuple[Any, Any, dict[str, Any]]]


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

    Example:
        >>> import networkx as nx
        >>> from cdpg_pyg import from_networkx
        >>> graph = nx.Graph([("plant", "school", {"length": 80})])
        >>> data = from_networkx(graph, "plant", construction="length", transport=0, demand={"school": 3})
        >>> data.C.tolist(), data.w.tolist()
        ([80.0, 80.0], [0.0, 3.0])
    """
    import networkx as nx  # slow to import, and only these functions need it

    if not isinstance(graph, nx.Graph):
        raise InputError(f"expected a NetworkX graph, not {type(graph).__name__}")
    number = {node: place for place, node in enumerate(graph)}
    root = root.tolist() if hasattr(root, "tolist") else root
    roots = [root] if root in graph or isinstance(root, str) or not isinstance(root, Iterable) else list(root)
    edges = list(graph.edges(data=True))
    given = {"prize": prize, "opening_cost": opening_cost, "max_flow": max_flow, "max_supply": max_supply}
    labels = _attributes(graph, edges, given | {"size": size})
    roots = [] if root is None and "prize" in labels else _own_nodes(graph, roots, "the root")
    u, v = np.array([(number[u], number[v]) for u, v, _ in edges], np.int64).reshape(-1, 2).T
    C, D = _edge_values(edges, construction, "construction"), _edge_values(edges, transport, "transport")
    is_root = np.isin(np.arange(len(number)), [number[node] for node in roots])
    pos, in_degrees = _positions(graph), str(graph.graph.get("crs")).lower().endswith("epsg:4326")
    labels |= {"ids": list(graph), "name": str(graph.name), "pos": pos, "lonlat": pos if in_degrees else None}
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
            Without it, the tree is a ``DiGraph`` from child to parent, with ``construction`` and ``transport``.

    Example:
        >>> import networkx as nx
        >>> from cdpg_pyg import from_networkx, solve, to_networkx
        >>> result = solve(from_networkx(nx.path_graph(3), 0, construction=5, transport=1, demand=1))
        >>> list(to_networkx(result).edges(data="flow"))
        [(1, 0, 2.0), (2, 1, 1.0)]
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
    limits, shares = node_limits(result).tolist(), result.utilisation.tolist()
    on_nodes, on_arcs = instance.stated(NODE_ATTRIBUTES), instance.stated(ARC_ATTRIBUTES)

    def load(node: int, name: str) -> dict[str, Any]:
        return {} if math.isnan(limits[node]) else {name: limits[node], "utilisation": shares[node]}

    def stated(rows: list[Attribute], place: int) -> dict[str, Any]:
        values = {row: getattr(instance, row.name).item(place) for row in rows}
        return {row.name: value for row, value in values.items() if value != row.default}

    for node in positions((parent_arc != NONE) | instance.is_root | result.served).tolist():
        own: dict[str, Any] = {"demand": float(instance.w[node]), "root": bool(instance.is_root[node])}
        if own["root"]:
            own |= load(node, "max_supply")
        if "prize" in instance.choices:
            own["served"] = bool(result.served[node])
        if graph is None and instance.pos is not None:
            own["pos"] = tuple(instance.pos[node].tolist())
        tree.add_nodes_from(
            [(ids[node], own | stated(on_nodes, node) if graph is None else graph.nodes[ids[node]] | own)]
        )
    for node in positions(parent_arc != NONE).tolist():
        arc, added = parent_arc[node], {"flow": flow[node]} | load(node, "max_flow")
        if graph is None:
            costs = {"construction": float(instance.C[arc]), "transport": float(instance.D[arc])}
            tree.add_edge(ids[node], ids[instance.head[arc]], **added, **costs, **stated(on_arcs, arc))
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
    unknown = [node for node in nodes if node not in graph and str(node) not in by_text]
    if unknown:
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
        value: Any = given
        if isinstance(given, str):
            value = attributes.get(given)
        elif callable(given):
            value = given(u, v, attributes)
        values[place] = _number(missing if value is None else value, role, "edge", (u, v))
    return values if missing is None else np.where(np.isnan(values), missing, values)


def _attributes(graph: "nx.Graph", edges: Edges, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the instance. One that nothing has is no fault under its standard name."""
    on_nodes = {key for own in graph.nodes.values() for key, value in own.items() if value is not None}
    keys = {"nodes": on_nodes, "arcs": {key for *_, own in edges for key in own}}
    found: dict[str, Any] = {}
    for name, row in ATTRIBUTES.items():
        given = arguments.get(name, name)
        if isinstance(given, str) and given == name:
            given = next((key for key in (name, *row.networkx_aliases) if key in keys[row.lies_on]), None)
        if given is None:
            continue
        if row.lies_on == "nodes":
            found[name] = _node_values(graph, given, name, float(row.default))
        elif isinstance(given, str) and given not in keys["arcs"]:
            raise InputError(f"no edge has the attribute {given!r}; name another with {name}=...")
        elif not row.is_label:
            found[name] = _edge_values(edges, given, name, float(row.default))
        elif given in keys["arcs"]:
            found[name] = size_array(own.get(given) for *_, own in edges)
    return found


def _demands(graph: "nx.Graph", given: Any) -> Floats:
    if hasattr(given, "tolist") and not hasattr(given, "keys"):  # an array or a tensor
        given = given.tolist()
    is_by_node = hasattr(given, "keys") and not isinstance(given, Set)  # graph.nodes has keys too
    if not is_by_node and not isinstance(given, str | Real):
        if not isinstance(given, Iterable):
            kind = type(given).__name__
            raise InputError(f"demand is a name, a number, a dict or a list of terminals, not {kind}")
        given = _listed_demands(graph, list(given))
    by_node = _by_node(graph, given, "demand")
    return np.array([_number(by_node.get(node, 0), "demand", "node", node) for node in graph])


def _node_values(graph: "nx.Graph", given: Any, role: str, missing: float) -> Floats:
    """NaN is missing, as an empty cell of the table that the graph came from is."""
    by_node = _by_node(graph, given, role)
    values = np.array([_number(by_node.get(node, missing), role, "node", node) for node in graph])
    return np.where(np.isnan(values), missing, values)


def _by_node(graph: "nx.Graph", given: Any, role: str) -> dict[Any, Any]:
    """From the name of an attribute, one number, or a dict."""
    if isinstance(given, str):
        by_node = {node: own[given] for node, own in graph.nodes(data=True) if given in own}
        by_node = {node: value for node, value in by_node.items() if value is not None or role == "demand"}
        if not by_node:
            raise InputError(f"no node has the attribute {given!r}; name another, or give a dict, with {role}=...")
        return by_node
    if isinstance(given, Real):
        return dict.fromkeys(graph, given)
    if not hasattr(given, "keys"):
        raise InputError(f"{role} is a name, a number or a dict, not {type(given).__name__}")
    return _once_each(graph, list(given.items() if hasattr(given, "items") else dict(given).items()), role)


def _once_each(graph: "nx.Graph", pairs: list[Any], role: str) -> dict[Any, Any]:
    """A Series or a list of pairs may name a node twice, and only the user knows whether the values add up."""
    nodes = _own_nodes(graph, [key for key, _ in pairs], f"the {role}'s key")
    repeated = _repeated(nodes)
    if repeated:
        raise InputError(
            f"the {role} is given more than once for node {first_few(repeated)}; give one value for each node, "
            "as series.groupby(level=0).sum() does"
        )
    return {node: value for node, (_, value) in zip(nodes, pairs, strict=True)}


def _repeated(nodes: list[Any]) -> list[Any]:
    return [node for node, count in Counter(nodes).items() if count > 1]


def _listed_demands(graph: "nx.Graph", items: list[Any]) -> dict[Any, Any]:
    """From terminals, or from pairs of a node and its demand."""
    are_pairs = all(isinstance(item, tuple | list) and len(item) == 2 and item[0] in graph for item in items)
    if are_pairs and not all(item in graph for item in items):  # the nodes of a grid are pairs too
        return _once_each(graph, items, "demand")
    is_one_each = len(items) == len(graph) and all(isinstance(item, Real) for item in items)
    if is_one_each and set(map(str, items)) != set(map(str, graph)):
        raise InputError(
            "a list names terminals, but this one looks like a demand for each node; "
            "give demand=dict(zip(graph, values)), or list each terminal once"
        )
    terminals = _own_nodes(graph, items, "the terminal")
    repeated = _repeated(terminals)
    if repeated:
        warn(
            f"terminal {first_few(repeated)} is listed more than once, and gets a demand of 1 all the same; "
            "for each mention to count, give demand=collections.Counter(terminals)"
        )
    return dict.fromkeys(terminals, 1)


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
