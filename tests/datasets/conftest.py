import pytest

from cdpg_pyg.datasets import CDPGBenchmarkDataset, benchmark
from cdpg_pyg.datasets.streams import Split, Stream, checksum

SMALL = Stream("test", 30, 60, effort=0.1)


@pytest.fixture(scope="module")
def _labelled_root(tmp_path_factory):
    return tmp_path_factory.mktemp("benchmark")


@pytest.fixture
def small_split(monkeypatch, _labelled_root):
    """Opens a test split of eight small graphs, whose labels the tests share."""
    published = checksum(SMALL.instance(number).fingerprint for number in range(8))
    monkeypatch.setitem(benchmark.SPLITS, "test", Split(SMALL, 8, published))
    return lambda root=_labelled_root, **options: CDPGBenchmarkDataset(root, "test", **options)
