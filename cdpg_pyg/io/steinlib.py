"""Steiner tree instances in SteinLib's STP format, which PACE's .gr files share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cdpg_pyg.errors import InputError, warn
from cdpg_pyg.instance import Instance
from cdpg_pyg.io.tables.text import decode, read_bytes

ENDINGS = (".stp", ".gr", ".stp.gz", ".gr.gz")
MAX_NODES = 20_000_000

_FIELDS = {"e": (3,), "a": (3, 4), "aa": (4,), "tp": (2,)} | dict.fromkeys(
    ("t", "root", "rootp", "nodes", "edges", "arcs", "terminals"), (1,)
)
_SECTIONS = ("graph", "terminals", "coordinates", "presolve")
_REMARKS = ("comment", "comments", "treedecomposition", "solution", "finalsolution", "run", "drawing")
# These would change the problem, so passing over them would solve another one than the file's.
_OTHER_PROBLEMS = ("maximumdegrees", "nodeweights")


@dataclass
class _Content:
    nodes: int = 0
    links: list[tuple[int, int, float, bool]] = field(default_factory=list)  # child, parent, cost, one-way
    link_lines: int = 0
    terminals: list[int] = field(default_factory=list)
    roots: list[int] = field(default_factory=list)
    prizes: dict[int, float] = field(default_factory=dict)
    positions: dict[int, tuple[float, float]] = field(default_factory=dict)
    promised: dict[str, int] = field(default_factory=dict)

    def node(self, text: str) -> int:
        if not (text.isascii() and text.isdigit() and 1 <= int(text[:20]) <= self.nodes):
            known = f"the file has nodes 1 to {self.nodes}" if self.nodes else "no 'Nodes' line comes before"
            raise ValueError(f"unknown node {text[:40]!r}; {known}")
        return int(text) - 1

    def add(self, keyword: str, values: list[str]) -> None:
        if keyword not in _FIELDS:
            raise ValueError(f"{keyword[:40]!r} is no keyword of the Steiner tree problem, plain or with prizes")
        if len(values) not in _FIELDS[keyword]:
            counts = " or ".join(map(str, _FIELDS[keyword]))
            raise ValueError(f"{keyword.title()!r} takes {counts} values, not {len(values)}")
        if keyword in ("e", "a", "aa"):
            # An STP arc points away from the root, and ours towards it. A second cost is that of the way back.
            start, end = self.node(values[0]), self.node(values[1])
            self.links.append((end, start, _cost(values[2]), keyword != "e"))
            self.links.extend((start, end, _cost(back), True) for back in values[3:])
            self.link_lines += 1
        elif keyword == "tp":
            node = self.node(values[0])
            if node in self.prizes:
                raise ValueError(f"node {node + 1} already has a prize")
            self.prizes[node] = _cost(values[1], "prize")
            self.terminals.append(node)
        elif keyword in ("t", "root", "rootp"):
            (self.terminals if keyword == "t" else self.roots).append(self.node(values[0]))
        elif keyword != "nodes":
            self.promised[keyword] = _count(values[0])
        elif self.nodes:
            raise ValueError("a second 'Nodes' line; a file holds one instance")
        else:
            self.nodes = _count(values[0])
            if self.nodes > MAX_NODES:
                raise ValueError(f"{self.nodes:,} nodes are more than the limit of {MAX_NODES:,}")


def read_steinlib(path: Path, roots: Sequence[str] = (), encoding: str | None = None) -> Instance:
    """Every terminal gets demand 1 and every edge D = 0.

    Without a named root, the first terminal is it; or, if there are prizes, the tree may lie anywhere.
    """
    # Only comments can hold more than ASCII, so their encoding need not be known.
    content = _parse(decode(read_bytes(path), path, encoding, fallback="latin-1"), path)
    try:
        chosen = [content.node(name) for name in roots] or content.roots
    except ValueError as error:
        raise InputError(f"{path}: the root is an {error}") from error
    prize = None
    if content.prizes:
        prize = np.full(content.nodes, np.inf)
        prize[list(content.prizes)] = list(content.prizes.values())
    elif not chosen and content.terminals:
        chosen = content.terminals[:1]
    elif not chosen:
        raise InputError(f"{path} has no root and no terminal")
    w, is_root = np.zeros(content.nodes), np.zeros(content.nodes, bool)
    w[content.terminals + content.roots], is_root[chosen] = 1.0, True
    w[is_root] = 0.0
    u, v, C, one_way = np.array(content.links, np.float64).reshape(-1, 4).T
    ids, pos = [str(node) for node in range(1, content.nodes + 1)], None
    if len(content.positions) == content.nodes:
        pos = np.array([content.positions[node] for node in range(content.nodes)])
    ends = u.astype(np.int32), v.astype(np.int32)
    return Instance.from_edges(
        *ends, C, np.zeros(len(C)), w, is_root, one_way > 0, ids=ids, pos=pos, name=path.name, prize=prize
    )


def _parse(text: str, path: Path) -> _Content:
    content, section, is_presolved = _Content(), None, False
    for number, line in enumerate(text.split("\n"), start=1):
        keyword, *values = line.partition("#")[0].lower().split() or [""]
        try:
            if keyword == "eof":
                break
            if keyword in ("section", "end"):
                if is_presolved:  # all that follows is about the graph before presolving
                    break
                section = "".join(values) if keyword == "section" else None
                if section in _OTHER_PROBLEMS:
                    raise ValueError(f"the section {section!r} poses another problem than the Steiner tree")
                if section and section not in _SECTIONS + _REMARKS:
                    warn(f"{path}, line {number}: the unknown section {section[:40]!r} is passed over")
            elif section == "presolve":
                is_presolved |= keyword == "orgnodes"
                fixed = _cost("".join(values)) if keyword == "fixed" else 0
                if fixed:
                    warn(
                        f"{path}, line {number}: J and its bound are those of the presolved graph; "
                        f"add the fixed cost of {fixed:.15g} for the original"
                    )
            elif section == "coordinates":
                if keyword == "dd" and len(values) == 3:
                    content.positions[content.node(values[0])] = float(values[1]), float(values[2])
            elif keyword and section in ("graph", "terminals"):
                content.add(keyword, values)
        except ValueError as error:
            raise InputError(f"{path}, line {number}: {error}") from error
    else:
        if section is not None:
            raise InputError(f"{path} is cut off: the section {section!r} has no END")
    _check_counts(content, path)
    return content


def _check_counts(content: _Content, path: Path) -> None:
    if not content.nodes:
        raise InputError(f"{path} has no 'SECTION Graph' with a 'Nodes' line; it is no STP file")
    promised = content.promised
    counts = {
        # Files differ on whether a line with two costs counts once or twice.
        "edges and arcs": (
            promised.get("edges", 0) + promised.get("arcs", 0),
            [content.link_lines, len(content.links)],
        ),
        # Files differ on whether the root counts as a terminal.
        "terminals": (
            promised.get("terminals", 0),
            [len(content.terminals), len({*content.terminals, *content.roots})],
        ),
    }
    for what, (announced, found) in counts.items():
        if announced and announced not in found:
            raise InputError(f"{path} announces {announced:,} {what} but lists {found[0]:,}; is it cut off?")


def _count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 100):
        raise ValueError(f"{text[:40]!r} is no count")
    return int(text)


def _cost(text: str, meaning: str = "cost") -> float:
    try:
        cost = float(text)
    except ValueError:
        cost = math.nan
    if not 0 <= cost < math.inf:
        raise ValueError(f"the {meaning} {text[:40]!r} must be a finite number, 0 or more")
    return cost
