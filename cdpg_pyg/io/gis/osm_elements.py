"""The nodes, ways and relations of an OpenStreetMap file.

GDAL's driver will not do: it draws a way straight across its missing nodes, and reads what an editor has deleted.
"""

from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count, islice
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from cdpg_pyg.errors import InputError
from cdpg_pyg.graph.network import Floats

NODE, WAY, RELATION = "node", "way", "relation"
NOWHERE = np.nan, np.nan

Key = tuple[str, int]  # a kind of element, and an id
Wanted = Callable[[str, Any, bool], bool]  # of an element's kind, its tags, and whether it is a closed way


@dataclass
class Elements:
    tags: dict[Key, dict[str, str]] = field(default_factory=dict)  # of those that are wanted
    points: dict[Key, Floats] = field(default_factory=dict)  # of those and their members; NaN for a missing node
    members: dict[int, dict[int, str]] = field(default_factory=dict)  # each relation's ways, with their roles


def read_elements(path: Path, source: str, wanted: Wanted, most: int) -> Elements:
    """They may come in any order, and have negative ids."""
    counter = count(1)

    def counted(kind: str, tags: Any, is_closed: bool) -> bool:
        is_wanted = wanted(kind, tags, is_closed)
        if is_wanted and next(counter) > most:
            raise InputError(f"{source} is beyond the limit of {most:,} features; clip it to your town")
        return is_wanted

    with path.open("rb") as file:
        is_pbf = b"OSMHeader" in file.read(32)
    try:
        return _from_pbf(path, source, counted) if is_pbf else _XmlReader(source, counted).read(path)
    except InputError:
        raise
    except (expat.ExpatError, RuntimeError, ValueError, KeyError, OverflowError) as error:
        cause = f"an element lacks {error}" if isinstance(error, KeyError) else str(error)[:200]
        raise InputError(f"{source} is damaged or cut off ({cause}); copy or export it again") from error


class _XmlReader:
    """Osmium's own knows no ``action='delete'``, and refuses much of what Overpass writes."""

    def __init__(self, source: str, wanted: Wanted) -> None:
        self.source, self.wanted, self.found = source, wanted, Elements()
        self.nodes, self.lonlat, self.references = array("q"), array("d"), array("q")
        self.spans: dict[int, tuple[int, int]] = {}  # of each way, in the references
        self.attributes: dict[str, str] = {}
        self.tags: dict[str, str] = {}
        self.members: dict[int, str] = {}
        self.first = 0
        self.parser = expat.ParserCreate()

    def read(self, path: Path) -> Elements:
        self.parser.StartElementHandler, self.parser.EndElementHandler = self.start, self.end
        with path.open("rb") as file:
            self.parser.ParseFile(file)
        found = self.found
        places = _looked_up(np.array(self.references), np.array(self.nodes), np.reshape(self.lonlat, (-1, 2)))
        ways = {number for kind, number in found.tags if kind == WAY}.union(*found.members.values())
        found.points |= {(WAY, way): places[slice(*self.spans[way])] for way in ways if way in self.spans}
        return found

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "nd":
            if "ref" in attributes:
                self.references.append(int(attributes["ref"]))
                if "lon" in attributes:  # as from Overpass's "out geom"
                    self.place(self.references[-1], attributes)
        elif name == "tag":
            self.tags[attributes["k"]] = attributes.get("v", "")
        elif name in (NODE, WAY, RELATION):
            self.attributes, self.tags, self.members, self.first = attributes, {}, {}, len(self.references)
        elif name == "member" and attributes["type"] == WAY:
            self.members[int(attributes["ref"])] = attributes.get("role", "")
        elif name == "osmChange":
            raise InputError(f"{self.source} is a list of changes; save the map itself as .osm")
        elif name == "remark":
            self.parser.CharacterDataHandler = self.check_remark

    def check_remark(self, text: str) -> None:
        if "error" in text:
            raise InputError(f"{self.source} is incomplete ({text.strip()[:200]}); download it again")

    def place(self, node: int, attributes: dict[str, str]) -> None:
        self.nodes.append(node)
        self.lonlat.extend((float(attributes["lon"]), float(attributes["lat"])) if attributes else NOWHERE)

    def end(self, kind: str) -> None:
        if kind not in (NODE, WAY, RELATION):
            return
        attributes, found = self.attributes, self.found
        is_deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
        number, is_closed = int(attributes["id"]), False
        if kind == NODE and (is_deleted or "lon" in attributes):
            self.place(number, {} if is_deleted else attributes)
        elif kind == WAY:
            last = self.first if is_deleted else len(self.references)
            self.spans[number] = self.first, last
            is_closed = last > self.first + 1 and self.references[self.first] == self.references[-1]
        if not is_deleted and not self.tags:  # Overpass lists an element again, bare, as part of another
            return
        if is_deleted or not self.wanted(kind, self.tags, is_closed):
            found.tags.pop((kind, number), None)  # an earlier version
            return
        found.tags[kind, number] = self.tags
        if kind == NODE:
            found.points[NODE, number] = np.array([self.lonlat[-2:] if "lon" in attributes else NOWHERE])
        elif kind == RELATION:
            found.members[number] = self.members


def _looked_up(references: np.ndarray, nodes: np.ndarray, lonlat: Floats) -> Floats:
    """Of a node that is listed twice, the last counts."""
    if not len(nodes):
        return np.full((len(references), 2), np.nan)
    order = np.argsort(nodes, kind="stable")
    row = order[np.searchsorted(nodes[order], references, "right") - 1]
    return np.where((nodes[row] == references)[:, None], lonlat[row], np.nan)


def _from_pbf(path: Path, source: str, wanted: Wanted) -> Elements:
    import osmium

    file, found = osmium.io.File(str(path), "pbf"), Elements()

    def each(entities: Any, *handlers: Any) -> Any:
        with osmium.io.Reader(file, entities) as reader:
            if reader.header().has_multiple_object_versions:
                raise InputError(f"{source} holds the history of the map; give an extract of one date")
            yield from osmium.OsmFileIterator(reader, *handlers)

    def keep(kind: str, element: Any, is_closed: bool = False) -> bool:
        is_wanted = element.visible and len(element.tags) > 0 and wanted(kind, element.tags, is_closed)
        if is_wanted:
            tags = islice(element.tags, len(element.tags))  # running past the end throws in C++, which is slow
            found.tags[kind, element.id] = dict(tags)
        return bool(is_wanted)

    for relation in each(osmium.osm.RELATION):
        if keep(RELATION, relation):
            found.members[relation.id] = {one.ref: one.role for one in relation.members if one.type == "w"}
    locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
    locations.ignore_errors()
    for node in each(osmium.osm.NODE, locations, osmium.filter.EmptyTagFilter()):
        if keep(NODE, node):
            found.points[NODE, node.id] = np.array([_lonlat(node.location)])

    members, factory = set[int]().union(*found.members.values()), osmium.geom.WKBFactory()
    with_gaps = {}
    carries_locations = osmium.FileProcessor(file).header.get("pbf_optional_feature_0") == "LocationsOnWays"
    for way in each(osmium.osm.WAY, *[locations] * (not carries_locations)):
        if keep(WAY, way, len(way.nodes) > 1 and way.is_closed()) or (way.id in members and way.visible):
            try:
                line = bytes.fromhex(factory.create_linestring(way, osmium.geom.use_nodes.ALL))
                found.points[WAY, way.id] = np.frombuffer(line, offset=9).reshape(-1, 2)
            except (osmium.InvalidLocationError, RuntimeError):
                with_gaps[way.id] = [(node.ref, _lonlat(node.location)) for node in way.nodes]
    new = {}
    if any(node < 0 for nodes in with_gaps.values() for node, _ in nodes):  # Osmium's index takes none of these
        new = {node.id: _lonlat(node.location) for node in each(osmium.osm.NODE) if node.id < 0}
    for number, nodes in with_gaps.items():
        found.points[WAY, number] = np.reshape([new.get(node, place) for node, place in nodes], (-1, 2))
    return found


def _lonlat(location: Any) -> tuple[float, float]:
    return (location.lon, location.lat) if location.valid() else NOWHERE
