import gzip
import random
import subprocess
import sys

import pytest

from cdpg_pyg import InputError, read
from cdpg_pyg.io.tables import delimited
from tests.reference import arcs_of, two_way

NODES = "node,weight,type\n007,0,0\nNA,1250.5,1\n7,0,2\n"
EDGES = "u,v,construction,transport\nNA,7,10.25,0.5\n7,007,3,1e-3\n"


@pytest.fixture(params=[delimited.BLOCK_CHARACTERS, 200, 1], ids=["csv", "pandas", "pandas by rows"])
def any_block_size(request, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", request.param)


def folder_with(tmp_path, nodes=NODES, edges=EDGES):
    for name, content in ("nodes.csv", nodes), ("edges.csv", edges):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return tmp_path


def assert_is_the_sample(data):
    assert data.node_id == ["007", "NA", "7"]
    assert (data.w.tolist(), data.root_index.tolist()) == ([0, 1250.5, 0], [0])
    assert arcs_of(data) == two_way([(1, 2, 10.25, 0.5), (2, 0, 3, 0.001)])


def by_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


FORMS = {
    "clean": lambda text: text,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "german thousands": lambda text: text.replace(",", ";").replace(".", ",").replace("1250", "1.250"),
    "english thousands": lambda text: text.replace("1250.5", '"1,250.5"'),
    "full-width digits": lambda text: text.replace("10.25", "１０．２５"),
    "quoted": by_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "padded": by_line(lambda line: " " + line.replace(",", " , ") + " "),
    "title": lambda text: 'Network, "draft"\n\n' + text,
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "blank rows": by_line(lambda line: line + "\n\n,,\n  "),
    "trailing delimiter": by_line(lambda line: line + ","),
    "reversed columns": by_line(lambda line: ",".join(line.split(",")[::-1])),
    "extra column": by_line(lambda line: '"a, note\nover two lines",' + line),
    "header repeated": lambda text: text + text.partition("\n")[0],
    "title that names columns": lambda text: "Site name,Demand (2030)\nFrom,To,Cost,Length\n" + text,
    "currency": lambda text: text.replace("10.25", "€10.25").replace(",3,", ",€3.00,"),
    "synonyms": lambda text: text.replace("node,weight,type", "ID,Demand (t),TYPE").replace(
        "u,v,construction,transport", "From,To,Cost [€],Distance"
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_usual_form_reads_alike(tmp_path, any_block_size, form):
    assert_is_the_sample(read(folder_with(tmp_path, FORMS[form](NODES), FORMS[form](EDGES))))


def test_gzipped_names_and_letter_case(tmp_path):
    (tmp_path / "Nodes.CSV").write_text(NODES)
    (tmp_path / "edges.csv.gz").write_bytes(gzip.compress(EDGES.encode()))
    assert_is_the_sample(read(tmp_path))
    (tmp_path / "edges.csv").write_text(EDGES)
    with pytest.raises(InputError, match="keep only one"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("深圳北站", "gbk"), ("A区仓库", "gbk"), ("Müller", "cp1252"), ("Café São", "cp1252"), ("Köln", "utf-8")],
)
def test_encodings_are_detected(tmp_path, name, encoding):
    folder_with(tmp_path, *(text.replace("NA", name).encode(encoding) for text in (NODES, EDGES)))
    assert read(tmp_path).node_id[1] == name


def test_an_accent_matches_however_it_is_composed(tmp_path):
    data = read(folder_with(tmp_path, NODES.replace("NA", "e\u0301"), EDGES.replace("NA", "\xe9")))
    assert (data.node_id[1], data.edge_index[0, 0]) == ("e\u0301", 1)


def test_what_is_ambiguous_is_asked_for(tmp_path):
    folder_with(tmp_path, *(text.replace("NA", "Уфа").encode("cp1251") for text in (NODES, EDGES)))
    with pytest.raises(InputError, match="--encoding"):
        read(tmp_path)
    assert read(tmp_path, encoding="cp1251").node_id[1] == "Уфа"

    folder_with(tmp_path, NODES.replace("1250.5", '"1,250"'), "u,v,c,d\nNA,007,1,1\n")
    with pytest.raises(InputError, match=r"row 3.*'1,250'.*--decimal"):
        read(tmp_path)
    assert [read(tmp_path, decimal=mark).w[1] for mark in ".,"] == [1250, 1.25]


def test_options_name_columns_roots_and_direction(tmp_path):
    folder_with(tmp_path, "node,parcels\n007,\nNA,2\n7,0\n")
    data = read(tmp_path, root=["007", 7], one_way=True, columns={"weight": "Parcels"})
    assert (data.w.tolist(), data.root_index.tolist(), data.num_edges) == ([0, 2, 0], [0, 2], 2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("10.25", "-1", r"edges.csv, row 2 \(edge NA - 7\), column 'construction': '-1' is negative"),
        ("10.25", "NaN", "row 2.*'construction': 'NaN' is not a finite number"),
        ("10.25", "inf", "row 2.*'inf' is not a finite number"),
        ("10.25", "ten", "row 2.*'ten' is not a finite number"),
        ("10.25", "", "row 2.*'construction': the cell is empty"),
        ("10.25", "10,25", "row 2: more cells"),
        ("3,1e-3", "3,1,2,3", "row 3: more cells"),
        (",1e-3\n", "", "row 3.*'transport': the cell is empty or cut off"),
        ("7,007", "\n7,8", "row 4.*column 'v': unknown node '8'"),
        ("7,007", '"7,007', "row 3: a quote is never closed"),
        ("7,0,2", "NA,0,2", "nodes.csv, row 4.*'NA' is already in row 3"),
        ("7,0,2", ",0,2", "row 4.*give the node an id"),
        ("1250.5", "", "row 3.*'weight': the cell is empty"),
        ("7,0,2", "7,0,9", "row 4.*unknown type '9'"),
        ("007,0,0", "007,0,2", "has no root"),
        ("transport", "speed", "no column for 'transport'"),
        ("construction,transport", "construction,length,distance", "could each be 'transport'"),
        (EDGES, "", "edges.csv is empty"),
    ],
)
def test_errors_name_the_file_row_and_column(tmp_path, any_block_size, old, new, message):
    with pytest.raises(InputError, match=message):
        read(folder_with(tmp_path, NODES.replace(old, new), EDGES.replace(old, new)))


def test_missing_and_cut_off_files(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "nowhere")
    with pytest.raises(InputError, match=r"has no nodes\.csv"):
        read(tmp_path)
    with pytest.raises(InputError, match="cut off"):
        read(folder_with(tmp_path, edges=gzip.compress(EDGES.encode())[:-9]))


def test_a_header_alone_is_an_empty_table(tmp_path):
    assert read(folder_with(tmp_path, edges=EDGES.splitlines()[0])).edge_index.shape == (2, 0)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_the_limit_of_size_holds_for_the_unpacked_text(tmp_path, monkeypatch, pack):
    monkeypatch.setattr("cdpg_pyg.io.tables.text.CHUNK_BYTES", 16)
    monkeypatch.setattr("cdpg_pyg.io.tables.text.MAX_BYTES", 100)
    assert_is_the_sample(read(folder_with(tmp_path, edges=pack(EDGES.encode()))))
    with pytest.raises(InputError, match="larger than the limit"):
        read(folder_with(tmp_path, edges=pack(EDGES.encode() + b"\n" * 100)))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs sparse files and a limit on the address space")
@pytest.mark.parametrize(
    ("gigabytes", "message"), [(5, "larger than the limit"), (3.9, "too large for the memory")]
)
def test_a_huge_file_is_refused_under_a_memory_cap(tmp_path, gigabytes, message):
    with (folder_with(tmp_path) / "edges.csv").open("a") as file:
        file.truncate(int(gigabytes * 2**30))
    cap = "import resource; resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)"
    program = f"from cdpg_pyg.cli import main; import cdpg_pyg.io.reader; {cap}; exit(main(['solve', '.']))"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr


@pytest.mark.slow
def test_a_small_table_is_read_without_pandas(tmp_path):
    folder_with(tmp_path)
    program = (
        "import sys; from cdpg_pyg.io import reader, results; print(reader.read('.').C, 'pandas' in sys.modules)"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", program], text=True) == "[10.25  3.   10.25  3.  ] False\n"
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damaged_files_raise_nothing_but_input_errors(tmp_path):
    rng, refused = random.Random(0), 0
    for _ in range(400):
        files = [bytearray(NODES.encode()), bytearray(EDGES.encode())]
        for _ in range(rng.randint(1, 3)):
            content = rng.choice(files)
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.choice([0, 1, 1, 30])] = rng.choices(
                b'",;\t\n\r .-e09\x00\xff\xe4', k=rng.randrange(4)
            )
        try:
            read(folder_with(tmp_path, *map(bytes, files)))
        except InputError:
            refused += 1
    assert 100 < refused < 400
