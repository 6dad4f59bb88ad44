import csv
import errno
import json
from pathlib import Path

import pytest
import torch

from cdpg_pyg import InputError, evaluate, read_tree, solve, write
from cdpg_pyg.plotting import write_report
from tests.reference import make_data, random_data


def test_the_files_hold_the_tree_and_its_figures(tmp_path):
    data = make_data([(1, 0, 3, 0.5), (2, 1, 4, 0.25), (3, 0, 1, 1)], [0, 1, 2, 0], node_id=list("rabc"))
    write(solve(data, "cdpg", seed=4), tmp_path / "new")
    rows = ["node,parent,flow,construction,transport", "a,r,3.0,3.0,0.5", "b,a,2.0,4.0,0.25"]
    assert (tmp_path / "new/tree.csv").read_text().splitlines() == rows
    figures = json.loads((tmp_path / "new/result.json").read_text())
    assert (
        figures.items() >= {"objective": 9, "construction": 7, "routing": 2, "method": "cdpg", "seed": 4}.items()
    )
    assert figures["gap"] == (9 - figures["lower_bound"]) / 9
    assert figures["seconds"] > 0


@pytest.mark.parametrize("seed", range(10))
def test_a_written_tree_reads_back_arc_for_arc(tmp_path, seed):
    data = random_data(seed)
    result = solve(data, "paper", epochs=1)
    write(result, tmp_path)
    assert evaluate(data, read_tree(tmp_path, data)).objective == pytest.approx(result.objective)


def test_ids_never_become_formulas_and_still_read_back(tmp_path):
    ids = ["=1+1", "'=1+1", "@sum", "+x", "-x", "-7", "a;=b", 'say "hi", twice', "深圳", "007", "NA"]
    data = make_data([(node, node - 1, 1, 1) for node in range(1, len(ids))], [1] * len(ids), node_id=ids)
    result = solve(data)
    write(result, tmp_path)
    text = (tmp_path / "tree.csv").read_text("utf-8-sig")
    parents = [row["parent"] for row in csv.DictReader(text.splitlines())]
    assert parents == ["'=1+1", "''=1+1", "'@sum", "'+x", "'-x", *ids[5:-1]]
    assert '"a;=b"' in text
    assert torch.equal(read_tree(tmp_path / "tree.csv", data), result.edge_mask)


def test_stated_costs_are_not_believed(tmp_path):
    data = make_data([(1, 0, 3, 1)], [0, 1])
    (tmp_path / "tree.csv").write_text("node,parent,construction\n1,0,0.01\n")
    with pytest.warns(UserWarning, match="other costs"):
        assert evaluate(data, read_tree(tmp_path, data)).objective == 4


def test_a_full_disk_loses_no_earlier_result(tmp_path, monkeypatch):
    write(solve(random_data(0)), tmp_path)
    before, write_bytes = {path: path.read_bytes() for path in tmp_path.iterdir()}, Path.write_bytes

    def fill_up(path, content):
        write_bytes(path, content[:5])
        if "tree" in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    with pytest.raises(InputError, match="No space left"):
        write(solve(random_data(1)), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_writing_removes_the_report_of_another_result_and_no_other_page(tmp_path):
    page, (first, second) = tmp_path / "report.html", (solve(random_data(0), method) for method in ("mst", "spt"))
    write_report(first, page)
    write(first, tmp_path)
    assert page.exists()
    write(second, tmp_path)
    assert not page.exists()
    page.write_text("<p>My own notes</p>")
    write(first, tmp_path)
    assert page.read_text() == "<p>My own notes</p>"
