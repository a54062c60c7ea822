"""Serve the folder that this file stands in, so that its notebooks can run in a browser.

It needs only Python:  python serve.py
"""

import argparse
import socket
import sys
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

# A browser runs no module of the wrong type, and Windows' registry often gives one.
_TYPES = {".js": "text/javascript", ".mjs": "text/javascript", ".wasm": "application/wasm"}


class _Handler(SimpleHTTPRequestHandler):
    extensions_map = SimpleHTTPRequestHandler.extensions_map | _TYPES

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")  # Ask again, in case of a new build.
        super().end_headers()

    def log_message(self, *_: object) -> None:
        pass


class _Server(ThreadingHTTPServer):
    request_queue_size = 128  # A whole class may open its notebooks at once.
    allow_reuse_address = sys.platform != "win32"  # There it would share a port that is in use.


def main() -> None:
    """Serve until interrupted."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        help="0.0.0.0 lets everyone on your network read this folder (default: this machine only)",
    )
    parser.add_argument("--port", type=int, default=8000, help="(default: 8000)")
    arguments = parser.parse_args()
    folder = Path(__file__).resolve().parent
    try:
        server = _Server((arguments.host, arguments.port), partial(_Handler, directory=str(folder)))
    except (OSError, OverflowError) as error:
        sys.exit(f"Cannot serve on {arguments.host}, port {arguments.port}: {error}. Try --port.")
    host = socket.gethostname() if arguments.host == "0.0.0.0" else arguments.host
    start = "" if (folder / "index.html").exists() else "lite/lab/index.html"
    print(f"Open http://{host}:{server.server_port}/{start} (Ctrl+C stops the server)", flush=True)
    with server, suppress(KeyboardInterrupt):
        server.serve_forever()


if __name__ == "__main__":
    main()
