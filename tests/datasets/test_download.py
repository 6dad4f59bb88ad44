"""The real download code against a server on loopback. What it serves is generated."""

import shutil
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
import torch

from cdpg_pyg import CDPGDataset, InputError, solve
from cdpg_pyg.datasets import download
from cdpg_pyg.datasets.cities import city
from cdpg_pyg.pyg import to_data
from tests.reference import make_data, write_folder


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        if self.server.mishaps:
            return self.wfile.write(self.server.mishaps.pop(0).encode())
        file = self.server.folder / self.path.lstrip("/")
        fault = self.server.fault if file.name == "edges.csv" else None
        if fault == "404" or not file.exists():
            return self.send_error(404)
        content = b"<!DOCTYPE html><p>Sign in</p>" if fault == "html" else file.read_bytes()
        half = content[: content.index(b"\n", len(content) // 2) + 1] if fault not in (None, "html") else content
        self.send_response(200)
        if fault != "cut off, no length":
            self.send_header("Content-Length", str(len(half if fault == "too few rows" else content)))
        self.end_headers()
        self.wfile.write(half)

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder, data = tmp_path_factory.mktemp("published"), to_data(city("city-9"))
    data.edge_index, data.C, data.D = data.edge_index[:, :41043], data.C[:41043], data.D[:41043]
    write_folder(folder / "GBA-CDNet-9", data)
    for number in 1, 3:
        write_folder(folder / f"GBA-CDNet-{number}", make_data([(1, 0, 1, 1), (2, 1, 1, 1)] * 20, [0, 1, 1]))
    (folder / "GBA-CDNet-1/edges.csv").unlink()
    return folder


@pytest.fixture
def server(published, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.folder, server.fault, server.asked, server.mishaps = published, None, [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(download, "time", SimpleNamespace(sleep=taken.append))
    return taken


def answer(status, *headers):
    return "\r\n".join([f"HTTP/1.0 {status} Trouble", *headers, "", ""])


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def test_downloads_once(server, tmp_path):
    for _ in range(2):
        data = CDPGDataset(tmp_path, "GBA-9", url=server.url)[0]
    assert server.asked == ["/GBA-CDNet-9/nodes.csv", "/GBA-CDNet-9/edges.csv"]
    assert (data.name, data.generated, data.root_index.tolist()) == ("GBA-9", False, [0])
    assert torch.equal(data.edge_index, to_data(city("city-9")).edge_index)
    assert torch.equal(data.D, to_data(city("city-9")).D.float())


@pytest.mark.parametrize(
    ("name", "fault", "reason"),
    [
        ("GBA-9", "404", "HTTP 404"),
        ("GBA-9", "html", "HTML page"),
        ("GBA-9", "too few rows", "Table 3"),
        ("GBA-3", "cut off", "cut off after"),
        ("GBA-3", "cut off, no length", "cut off or wrong"),
    ],
)
def test_a_failed_download_leaves_nothing_and_says_what_to_put_where(server, tmp_path, name, fault, reason):
    server.fault = fault
    with pytest.raises(InputError, match=reason) as error:
        CDPGDataset(tmp_path, name, url=server.url)
    assert f"GBA-CDNet-{name[-1]}/edges.csv at {tmp_path / 'raw' / name / 'edges.csv'}" in str(error.value)
    assert files_in(tmp_path) == []


@pytest.mark.parametrize(
    ("mishaps", "expected"),
    [
        ([answer(429, "Retry-After: 7")], [7]),
        ([answer(403, "Retry-After: 7")], [7]),
        ([answer(503, "Date: Mon, 01 Jan 2001 10:00:00 GMT", "Retry-After: Mon, 01 Jan 2001 10:00:09 GMT")], [9]),
        ([answer(503, "Retry-After: Mon, 01 Jan 2001 10:00:09 GMT")], [0.5]),
        ([answer(503, "Retry-After: soon")], [0.5]),
        ([answer(500), answer(502), answer(504)], [0.5, 1, 2]),
        (["", answer(200, "Content-Length: 9") + "half"], [0.5, 1]),  # hung up on, and cut off
    ],
)
def test_passing_trouble_is_waited_out(server, published, tmp_path, pauses, mishaps, expected):
    server.mishaps = list(mishaps)
    assert download.download(f"{server.url}/GBA-CDNet-3/nodes.csv", tmp_path / "file")
    assert (tmp_path / "file").read_bytes() == (published / "GBA-CDNet-3/nodes.csv").read_bytes()
    assert pauses == expected


@pytest.mark.parametrize(
    ("mishap", "requests", "advice"),
    [(answer(503), 4, "HTTP 503; try again later"), (answer(429, "Retry-After: 3600"), 1, "try again in 3,600 s")],
)
def test_a_server_that_stays_busy_is_not_asked_for_the_other_graphs(server, tmp_path, mishap, requests, advice):
    server.mishaps = [mishap] * 99
    with pytest.raises(InputError, match=advice):
        CDPGDataset(tmp_path, url=server.url)
    assert (len(server.asked), files_in(tmp_path)) == (requests, [])


def test_a_missing_file_is_asked_for_once(server, tmp_path):
    with pytest.raises(download.DownloadError, match=r"HTTP 404$"):
        download.download(f"{server.url}/nothing", tmp_path / "file")
    assert server.asked == ["/nothing"]


@pytest.mark.parametrize("name", ["GBA-9", None])
def test_no_network(tmp_path, name, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"could not be reached.*nodes\.csv"):
            CDPGDataset(tmp_path, name, url=f"http://127.0.0.1:{deaf.getsockname()[1]}")
    assert files_in(tmp_path) == []


def test_all_nine_gives_those_published_and_names_the_rest(server, published, tmp_path):
    with pytest.warns(UserWarning, match="Table 3|leaves out") as caught:
        dataset = CDPGDataset(tmp_path, url=server.url)
    messages = " ".join(str(warning.message) for warning in caught)
    assert [data.name for data in dataset] == ["GBA-3", "GBA-9"]
    assert "leaves out GBA-1, GBA-2, GBA-4, GBA-5, GBA-6, GBA-7, GBA-8:" in messages
    assert "GBA-3 has 3 nodes" in messages

    shutil.copytree(published / "GBA-CDNet-3", tmp_path / "raw/GBA-4", dirs_exist_ok=True)
    with pytest.warns(UserWarning, match="Table 3|leaves out"):
        assert [data.name for data in CDPGDataset(tmp_path, url=server.url)] == ["GBA-3", "GBA-4", "GBA-9"]


def test_files_put_in_place_are_used_and_kept(server, published, tmp_path):
    folder = tmp_path / "raw/GBA-9"
    folder.mkdir(parents=True)
    header, *rows = (published / "GBA-CDNet-9/nodes.csv").read_text().splitlines()
    (folder / "nodes.csv").write_text("\n".join([header, *rows[::-1]]))
    data = CDPGDataset(tmp_path, "GBA-9", url=server.url, dtype=torch.float64)[0]
    assert server.asked == ["/GBA-CDNet-9/edges.csv"]
    assert torch.equal(data.w, to_data(city("city-9")).w)
    assert torch.equal(data.edge_index, to_data(city("city-9")).edge_index)


def test_the_command_fetches_by_name(server, cdpg, monkeypatch, tmp_path):
    monkeypatch.setenv("CDPG_GBA_URL", server.url)
    status, output, _ = cdpg("solve", "GBA-9", "--time-limit", 0.01)
    assert (status, output.split(":")[0]) == (0, "GBA-9")
    assert (tmp_path / "datasets/raw/GBA-9/edges.csv").exists()


def test_the_real_graph_9(real_data, tmp_path):
    shutil.copytree(real_data / "GBA-9", tmp_path / "raw/GBA-9")
    data = CDPGDataset(tmp_path, name="GBA-9")[0]
    assert (data.num_nodes, data.num_edges, int((data.w > 0).sum())) == (1629, 82086, 1174)


def test_limits_and_sizes_survive_the_numbering_and_the_processed_file(tmp_path):
    raw = tmp_path / "raw/GBA-3"
    raw.mkdir(parents=True)
    (raw / "nodes.csv").write_text("node,weight,type,max flow\n2,0,0,2\n0,1,1,\n1,1,1,\n")
    (raw / "edges.csv").write_text(
        "u,v,construction,transport,max flow,size\n0,2,2,0,1,S\n0,2,9,0,2,L\n1,2,4,0,1,S\n1,0,1,0,1,S\n"
    )
    with pytest.warns(UserWarning, match="Table 3"):
        CDPGDataset(tmp_path, "GBA-3")
    shutil.rmtree(raw)
    data = CDPGDataset(tmp_path, "GBA-3")[0]
    assert (data.max_flow.tolist(), data.max_supply[2].item()) == ([1, 2, 1, 1] * 2, 2)
    assert (data.max_flow.dtype, data.max_supply.dtype) == (torch.float32, torch.float32)
    result = solve(data)
    assert (result.objective, [item.size for item in result.bill_of_materials]) == (6, ["S"])
