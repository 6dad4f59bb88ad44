import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.slow
def test_solves_a_generated_city_with_a_bar_and_a_summary(cdpg):
    for _ in range(2):  # the second time, a folder of the city's name exists
        status, output, errors = cdpg("solve", "city-9", "--time-limit", 0.1, "--out", "city-9")
        assert status == 0
    figures = json.loads(Path("city-9/result.json").read_text())
    assert figures["generated"]
    assert "city-9 (generated)" in output
    assert f"{figures['objective']:,.2f}" in output
    assert "100%" in errors


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_writes_the_best_tree_so_far(cdpg):
    command = [sys.executable, "-m", "cdpg_pyg", "solve", "city-3", "--time-limit", "3600", "--out", "out"]
    terminal = os.environ | {"FORCE_COLOR": "1", "TTY_INTERACTIVE": "1", "TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, env=terminal) as process:
        shown = b""
        while b"J = " not in shown and process.poll() is None:
            shown += process.stderr.read1()
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=120)
    assert (process.returncode, b"interrupted" in output, b"Traceback" in errors) == (130, True, False)
    cdpg("evaluate", "city-3", "out/tree.csv", "--out", "priced")
    solved, priced = (json.loads(Path(name, "result.json").read_text()) for name in ("out", "priced"))
    assert (solved["interrupted"], solved["objective"]) == (True, priced["objective"])


def test_a_gap_in_per_cent(cdpg):
    cdpg("solve", "city-9", "--gap", "1%", "--time-limit", 3600, "--out", "out")
    assert json.loads(Path("out/result.json").read_text())["gap"] <= 0.01


@pytest.mark.slow
def test_evaluate_agrees_with_solve_and_spares_its_input(cdpg, grid_folder):
    cdpg("solve", grid_folder, "--method", "paper", "--out", "solved")
    assert cdpg("evaluate", grid_folder, "solved/tree.csv", "--out", "priced")[0] == 0
    solved, priced = (json.loads(Path(name, "result.json").read_text()) for name in ("solved", "priced"))
    assert solved["objective"] == priced["objective"]
    status, _, errors = cdpg("evaluate", grid_folder, "solved/tree.csv", "--out", "solved")
    assert (status, "overwrite" in errors) == (2, True)


def test_a_warm_start_from_a_file(cdpg, grid_folder):
    cdpg("solve", grid_folder, "--out", "first")
    cdpg("solve", grid_folder, "--method", "paper", "--time-limit", 1e-6, "--warm-start", "first", "--out", "next")
    first, second = (json.loads(Path(name, "result.json").read_text()) for name in ("first", "next"))
    assert second["objective"] <= first["objective"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve nowhere", "nowhere is no file or folder"),
        ("solve GBA-3", "GBA-3/edges.csv"),
        ("solve city-9 --root 4", "built in"),
        ("solve grid --root x", "root 'x'"),
        ("solve grid --time-limit 0", "time_limit"),
        ("solve grid --method best", "unknown method 'best'"),
        ("solve grid --time-limit 9999 --out grid/nodes.csv", "cannot write"),
        ("evaluate grid missing.csv", "cannot read missing.csv"),
        ("evaluate grid grid/edges.csv", "already in row"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_exits_2_with_a_message(cdpg, grid_folder, arguments, message):
    status, output, errors = cdpg(*arguments.split())
    assert (status, "J" in output) == (2, False)
    assert message in errors


@pytest.mark.parametrize("arguments", [["--help"], ["solve", "--help"]])
def test_help_imports_nothing_heavy(arguments):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cdpg_pyg", *arguments], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert (run.returncode, "usage: cdpg" in run.stdout, "cdpg_pyg.cli" in imported) == (0, True, True)
    assert not imported & {"torch", "numpy", "numba", "pandas"}


def test_sources_that_are_cut_off_are_listed_with_the_first_row(cdpg, grid_folder):
    with (grid_folder / "nodes.csv").open("a") as nodes:
        nodes.write("".join(f"far {number},1,1\n" for number in range(7)))
    status, _, errors = cdpg("solve", grid_folder)
    assert status == 2
    assert "nodes.csv, row 38 (node far 0), column 'weight': no path" in errors
    assert "'far 4' and 2 more" in errors


def test_a_report_is_written_unless_declined_and_never_left_stale(cdpg, grid_folder):
    cdpg("solve", grid_folder, "--out", "out")
    assert Path("out/report.html").exists()
    cdpg("solve", grid_folder, "--method", "cdpg", "--option", "epochs=2", "--no-report", "--out", "out")
    assert sorted(os.listdir("out")) == ["result.json", "tree.csv"]
    status, _, errors = cdpg("solve", grid_folder, "--warm-start", "out", "--out", "out")
    assert (status, "overwrite the input" in errors) == (2, True)


@pytest.mark.slow
def test_a_planners_commands_import_no_torch():
    Path("sites.csv").write_text("id,x,y,demand\nd,0,0,0\na,1,0,2\nb,1,1,3\nc,3,1,1\n")
    program = """
import sys
from cdpg_pyg.cli import main
commands = "build sites.csv --depot d --out i", "solve i --out o", "evaluate i o --out e", "tradeoff i --out t"
statuses = [main(command.split()) for command in [*commands, "solve i --method held", "solve city-9 --gap 5%"]]
print(statuses, [name for name in sys.modules if name.startswith("torch")])
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).endswith("[0, 0, 0, 0, 0, 0] []\n")
