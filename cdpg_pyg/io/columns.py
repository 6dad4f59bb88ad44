"""The columns of our tables, and what people call them."""

from cdpg_pyg.instance import ARC_ATTRIBUTES, ATTRIBUTES, NODE_ATTRIBUTES, Attribute
from cdpg_pyg.io.tables.headings import Column
from cdpg_pyg.io.tables.units import AMOUNTS, CURRENCIES, KILOMETRES


def _column(row: Attribute) -> Column:
    """It changes the problem, so its heading is never guessed. Nodes and edges may share a heading."""
    is_shared = any(other.column == row.column for other in ATTRIBUTES.values() if other is not row)
    return Column((row.column,), not row.is_label, required=False, fallbacks=row.aliases, elsewhere=is_shared)


NAME_LIKE = r"(?i:(.*[\W_])?(id|name|site|station))|.*[a-z]I[Dd]|.*名称"
CODE_LIKE = r"(?i)((site|station|node)[\W_]?)?(code|no|nr|num|number|label|key|ref|[fgu]id|objectid|osmid|#)\.?"
ROW_COUNTER = r"(?i)(ogc_)?fid|gml_id|objectid|oid|index"  # a GIS numbers the rows anew when it merges layers

ID = Column(("node",), fallbacks=("id", "node id", "编号", "节点"), guesses=(NAME_LIKE, CODE_LIKE))
WEIGHT = Column(
    ("weight", "demand", "load", "需求", "需求量"),
    numeric=True,
    letter="w",
    letter_units=frozenset({*AMOUNTS, "demand", "weight", "load"}),
    vague="weight",
    hint=r"\b(demand|load|peak|consumption|[km]wh?)\b|bedarf|需求",
)
TYPE = Column(("type",), required=False, fallbacks=("kind", "role", "node type"))
GUARDED = Column(("id guarded",), required=False)  # in tables that we wrote: the id has an apostrophe added
COORDINATES = tuple(
    Column((role,), numeric=True, required=False, fallbacks=others, coordinate=True, is_angle=len(role) > 1)
    for role, others in {
        "x": ("easting", "point x"),
        "y": ("northing", "point y"),
        "longitude": ("lon", "lng", "long", "经度"),
        "latitude": ("lat", "纬度"),
    }.items()
)
PRIZE, OPENING_COST = _column(ATTRIBUTES["prize"]), _column(ATTRIBUTES["opening_cost"])
MAX_FLOW = _column(ATTRIBUTES["max_flow"])
_NOMINAL_SIZES = "dn", "nominal diameter", "nominal size", "nominal width", "nennweite", "nps", "公称直径"
_SIZES = "pipe size", "cable size", "pipe dn", "dn size", "size dn", "dn mm", "size mm", "规格"
_DIAMETERS = "diameter", "diameter mm", "pipe diameter", "durchmesser", "dimension", "ø", "管径"
SIZE = _column(ATTRIBUTES["size"])._replace(fallbacks=_NOMINAL_SIZES + _SIZES)
DEPOT_LIMIT = _column(ATTRIBUTES["max_supply"])._replace(elsewhere=False)
(MAX_SUPPLY,) = DEPOT_LIMIT.fallbacks  # tells the max flow of depots from that of edges
PIPE_SIZE = SIZE._replace(kin=(*_DIAMETERS, "cross section", "querschnitt"))
NODE_COLUMNS = (ID, WEIGHT, TYPE, GUARDED, *COORDINATES, *map(_column, NODE_ATTRIBUTES))
SITE_COLUMNS = (
    ID._replace(required=False),
    WEIGHT,
    TYPE,
    GUARDED,
    DEPOT_LIMIT,
    *(column._replace(group="globe") for column in COORDINATES[2:]),
    *(column._replace(group="plane") for column in COORDINATES[:2]),
)

_LENGTHS = ("distance", "length", "dist", "距离", "len", "l", "长度")
EDGE_COLUMNS = (
    Column(
        ("u", "from", "source", "start", "origin", "child", "from node", "from id", "node 1", "src", "起点"),
        fallbacks=("from node id", "start node"),
        letter="u",
        letter_units=frozenset({"from", "child", "source", "start", "node", "id"}),
        partner="v",
    ),
    Column(
        ("v", "to", "target", "end", "destination", "parent", "to node", "to id", "node 2", "dst", "终点"),
        fallbacks=("to node id", "end node"),
        letter="v",
        letter_units=frozenset({"to", "parent", "target", "end", "node", "id"}),
        partner="u",
    ),
    Column(
        ("construction", "cost", "construction cost", "build cost", "fixed cost", "成本"),
        numeric=True,
        fallbacks=("price", "capex"),
        letter="c",
        letter_units=frozenset({*CURRENCIES, "cost", "construction"}),
        hint=r"cost|price|capex|invest|kosten|[€$£¥]|\b(eur|usd)\b",
        partner="d",
    ),
    Column(
        ("transport", "transport cost"),
        numeric=True,
        fallbacks=("unit cost", *_LENGTHS),
        letter="d",
        letter_units=frozenset({*CURRENCIES, *KILOMETRES, "distance", "transport", "length"} - {"mm", "cm"}),
        hint=r"leng|dist|länge|\b(km|miles)\b",
        partner="c",
    ),
    Column(("length",), numeric=True, required=False, fallbacks=(*_LENGTHS, "km"), shared=True),
    Column(("one way",), required=False, fallbacks=("directed", "is directed", "is one way", "unidirectional")),
    Column(("two way",), required=False, fallbacks=("bidirectional", "undirected", "both ways"), shared=True),
    Column(("direction",), required=False, fallbacks=("dir", "type", "edge type"), shared=True),
    *(PIPE_SIZE._replace(shared=True) if row.is_label else _column(row) for row in ARC_ATTRIBUTES),
)

INSTANCE_TABLES = {"nodes": NODE_COLUMNS, "edges": EDGE_COLUMNS}
CONSTRUCTION_RATE = Column(
    ("construction per km", "construction", "construction cost", "build cost", "cost"),
    numeric=True,
    fallbacks=("price", "capex"),
)
TRANSPORT_RATE = Column(("transport per km", "transport", "transport cost"), numeric=True, required=False)
CATALOGUE_COLUMNS = (
    PIPE_SIZE._replace(required=True, guesses=(NAME_LIKE, "(?i)type|label|pipe|cable")),
    MAX_FLOW._replace(required=True, elsewhere=False),
    CONSTRUCTION_RATE,
    TRANSPORT_RATE,
)

LEFT_OUT_COLUMNS = (Column(("node",), fallbacks=("id",)),)
TREE_COLUMNS = (
    Column(("node",), fallbacks=("child", "from", "source", "u"), guesses=("(?i)id", NAME_LIKE, CODE_LIKE)),
    Column(("parent",), fallbacks=("to", "target", "v", "parent id", "parent node")),
    Column(("construction",), numeric=True, required=False),
    Column(("transport",), numeric=True, required=False),
    SIZE._replace(fallbacks=SIZE.fallbacks + PIPE_SIZE.kin, shared=True),
    MAX_FLOW._replace(elsewhere=False),
)
