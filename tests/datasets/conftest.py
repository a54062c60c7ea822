"""A machine with no data, on which every publisher's address leads to a server of the test's."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from sklearn.datasets import _openml

from tariffbook.datasets import publishers


class Publisher(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path)
        if self.server.stalls:
            self.connection.settimeout(5)  # so that a client with no time-out fails, and ends
        if self.server.stalls == "at once":
            self.rfile.read()  # until the client gives up
            return
        if content is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        is_cut = self.server.hangs_up or self.server.stalls
        self.wfile.write(content[: len(content) // 2] if is_cut else content)
        if self.server.stalls:
            self.rfile.read()

    def log_message(self, *_):
        pass


@pytest.fixture
def cache(tmp_path):
    return tmp_path / "cache"


@pytest.fixture(autouse=True)
def server(monkeypatch, cache):
    """The server. It holds `files` by path, and lists in `asked` each path that was requested."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Publisher) as server:
        server.files, server.asked, server.hangs_up, server.stalls = {}, [], False, ""
        server.address = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(publishers, "_CASDATASETS", server.address + "/{commit}/{file}")
        for name in ("_DATA_INFO", "_DATA_FEATURES", "_DATA_QUALITIES"):
            assert hasattr(_openml, name), "scikit-learn keeps OpenML's address elsewhere now"
            monkeypatch.setattr(_openml, name, f"{server.address}/{name}/{{}}")
        monkeypatch.setattr(_openml.time, "sleep", lambda seconds: None)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("TARIFFBOOK_CACHE", str(cache))
        monkeypatch.delenv("TARIFFBOOK_DATA", raising=False)
        monkeypatch.delenv("TARIFFBOOK_MIRROR", raising=False)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def publish(server, shared):
    """Put a real file of CASdatasets on the server, at its commit, and return its path there."""

    def put(dataset):
        (file,) = dataset.source.files
        path = f"/{file.commit}/{file.name}"
        server.files[path] = (shared / "data" / "rda" / file.name).read_bytes()
        return path

    return put


@pytest.fixture
def by_hand(tmp_path, monkeypatch):
    """An empty folder that TARIFFBOOK_DATA names."""
    folder = tmp_path / "by hand"
    folder.mkdir()
    monkeypatch.setenv("TARIFFBOOK_DATA", str(folder))
    return folder
