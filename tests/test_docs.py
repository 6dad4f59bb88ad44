import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
import torch

PROJECT = Path(__file__).parents[1]
PAGES = [PROJECT / "README.md", PROJECT / "datasets/README.md", *sorted(PROJECT.glob("docs/*.md"))]


@pytest.fixture(autouse=True)
def _as_in_a_clone():
    Path("examples").symlink_to(PROJECT / "examples")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (PROJECT / page).read_text(), re.DOTALL)


def code(page, language):
    return "\n".join(blocks(page, language))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(workers|LeafSpec)")
@pytest.mark.parametrize(
    ("example", "most_gap"),
    list(zip(blocks("README.md", "python"), [0.05, 0.05, 0.2], strict=True)),
    ids=["solve", "lightning", "gnn"],
)
def test_each_example_of_the_readme_runs_by_itself(example, most_gap):
    torch.manual_seed(0)
    names = {}
    exec(example, names)
    assert 0 <= names["result"].gap < most_gap


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*(workers|LeafSpec)")
@pytest.mark.parametrize("page", ["docs/python.md", "docs/method.md"])
def test_the_python_runs(page):
    names = {}
    exec(code(page, "python"), names)
    assert 0 <= names["result"].gap < 0.05


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if "cdpg " in code(page, "sh")], ids=lambda page: page.name
)
def test_the_commands_run_without_warnings(cdpg, page):
    commands = [shlex.split(line, comments=True) for line in code(page, "sh").replace("\\\n", " ").splitlines()]
    outcomes = [cdpg(*words[1:]) for words in commands if words[:1] == ["cdpg"]]
    assert outcomes
    assert [errors for status, _, errors in outcomes if status or "warn" in errors.lower()] == []


@pytest.mark.slow
def test_the_benchmark_config_runs_with_its_own_method(cdpg):
    Path("mine.yaml").write_text(code("docs/bench.md", "yaml"))
    Path("my_methods.py").write_text(code("docs/bench.md", "python"))
    assert cdpg("bench", "mine.yaml")[0] == 0
    assert pd.read_csv("out/mine/summary.csv")["status"].tolist() == ["ok"] * 4


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
