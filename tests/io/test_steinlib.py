import gzip
import random

import pytest

from cdpg_pyg import InputError, read, solve
from tests.reference import arcs_of

STP = """33D32945 STP File, STP Format Version 1.0

SECTION Comment
Name "Kreuzung für E 1 2"
END

SECTION Graph
Nodes 4
Edges 2
Arcs 1
E 1 2 0
E 2 3 16777217
A 2 4 1.5
END

SECTION Terminals
Terminals 3
Root 1
T 3
T 1
T 4
END

SECTION Coordinates
DD 1 0 0
DD 2 1 0
DD 3 2 0
DD 4 1 -1.5
END

SECTION Tree Decomposition
s td 1 2 4
END

EOF
"""
FORMS = {
    "clean": STP.encode(),
    "pace": STP[STP.index("SECTION Graph") :].encode(),
    "crlf, lower case, latin-1": STP.lower().replace("\n", "\r\n").encode("latin-1"),
    "tabs and comments": STP.replace(" ", "\t").replace("END", "END # done").encode("utf-16"),
    "gzip, no eof": gzip.compress(STP.replace("EOF", "").encode()),
}


def read_stp(tmp_path, content, **options):
    (tmp_path / "small.STP").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(tmp_path / "small.STP", **options)


@pytest.mark.parametrize("form", FORMS)
def test_reads_edges_arcs_root_and_positions(tmp_path, form):
    data = read_stp(tmp_path, FORMS[form])
    assert sorted(arcs_of(data)) == [
        (0, 1, 0, 0),
        (1, 0, 0, 0),
        (1, 2, 2**24 + 1, 0),
        (2, 1, 2**24 + 1, 0),
        (3, 1, 1.5, 0),
    ]
    assert (data.w.tolist(), data.root_index.tolist(), data.node_id) == ([0, 0, 1, 1], [0], list("1234"))
    assert data.pos[3].tolist() == [1, -1.5]
    assert solve(data).objective == 2**24 + 2.5


def test_without_a_root_the_first_terminal_serves(tmp_path):
    assert read_stp(tmp_path, STP.replace("Root 1\n", "")).root_index.tolist() == [2]
    assert read_stp(tmp_path, STP, root=3).w.tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Nodes 4", "Nodes 1000000000000", "line 8: .* more than the limit"),
        ("E 1 2 0", "E 1 5 0", "line 11: unknown node '5'"),
        ("E 1 2 0", "E 1 2 -1", "line 11: the cost '-1'"),
        ("E 1 2 0", "E 1 2 nan", "line 11: the cost 'nan'"),
        ("E 1 2 0", "E 1 2", "line 11: 'E' takes 3 values"),
        ("E 1 2 0\n", "", "announces 3 edges and arcs but lists 2"),
        ("T 4", "TG 4 9", "'tg' is no keyword"),
        ("T 4", "TP 4 -9", "the prize '-9'"),
        ("T 4", "TP 4 9\nTP 4 8", "node 4 already has a prize"),
        ("SECTION Coordinates", "SECTION MaximumDegrees", "another problem"),
        (STP[STP.index("T 4") :], "", "cut off"),
        (STP[STP.index("SECTION Terminals") :], "", "no root and no terminal"),
        (STP, "u,v\n1,2\n", "no STP file"),
    ],
)
def test_errors_name_the_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_stp(tmp_path, STP.replace(old, new))


@pytest.mark.parametrize("keyword", ["A", "AA"])
@pytest.mark.parametrize("announced", [2, 4])
def test_an_arc_with_two_costs_has_one_for_each_way(tmp_path, keyword, announced):
    graph = f"SECTION Graph\nNodes 3\nEdges {announced}\n{keyword} 1 2 3 50\n{keyword} 3 2 700 4\nEND\n"
    text = graph + "SECTION Terminals\nT 1\nT 3\nEND\n"
    assert [solve(read_stp(tmp_path, text, root=root)).objective for root in (1, 3)] == [3 + 4, 700 + 50]


def test_a_presolved_file_is_its_reduced_graph_and_names_the_fixed_cost(tmp_path):
    original = "SECTION Terminals\nT 2\nT 9\nEND\nSECTION Coordinates\nDD 9 0 0\nEND\n"
    text = STP.replace("EOF", f"SECTION Presolve\nFixed 12345678\nOrgNodes 9\nEA 1 2 3 4\nEND\n{original}EOF")
    with pytest.warns(UserWarning, match="add the fixed cost of 12345678 "):
        assert read_stp(tmp_path, text).w.tolist() == [0, 0, 1, 1]


def test_an_unknown_section_is_named(tmp_path):
    with pytest.warns(UserWarning, match="line 24: the unknown section 'budget'"):
        read_stp(tmp_path, STP.replace("Coordinates", "Budget"))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*unknown section")
def test_damaged_files_raise_nothing_but_input_errors(tmp_path):
    rng, refused = random.Random(0), 0
    for _ in range(500):
        content, at = bytearray(STP.encode()), rng.randrange(len(STP))
        content[at : at + rng.choice([0, 1, 9])] = rng.choices(b"\n ETA019-.e#\xff", k=rng.randrange(4))
        try:
            read_stp(tmp_path, bytes(content))
        except InputError:
            refused += 1
    assert 100 < refused < 500
