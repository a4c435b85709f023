import http.server
import io
import json
import threading
import zipfile
from pathlib import Path

import pytest

from cosim.foundations.files import read_ageing


def test_show_takes_the_reading_flags(cli, write):
    path = write("time,pace\n0,60\n30,60\n60,60\n")
    refused = cli("data", "show", path, "--column", "speed=pace")
    assert refused.status == 2
    assert "--speed-unit" in refused.err
    flags = ("--column", "speed=pace", "--speed-unit", "mph")
    figures = json.loads(cli("data", "show", path, *flags, "--json").out)
    assert (figures["kind"], figures["samples"], figures["duration_s"]) == ("cycle", 3, 60)
    assert figures["distance_km"] == 1.609344
    assert "'time' states no unit: read as s" in cli("data", "show", path, *flags).out


def test_show_tells_logs_from_ageing(cli, write):
    log = write("t,V,I,T\n0,4,-2,25\n60,3.9,-2,26\n90,3.8,-2,27\n")
    figures = json.loads(cli("data", "show", log, "--json").out)
    assert (figures["kind"], figures["discharged_ah"]) == ("log", 0.05)
    assert figures["temperature_max_c"] == 27
    ageing = write("cycle,capacity_ah\n1,2\n2,1.9\n")
    figures = json.loads(cli("data", "show", ageing, "--json").out)
    assert (figures["kind"], figures["cycles"]) == ("ageing", 2)


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback, and an empty cache. Yields its address and the paths asked for."""
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("cell.csv", "cycle,capacity_ah\n1,2\n2,1.9\n")
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            if self.path == "/offline":
                return
            body = b"<html>Sign in</html>" if self.path == "/login" else packed.getvalue()
            self.send_response(404 if self.path == "/absent" else 200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:20] if self.path == "/cut" else body)

        def log_message(self, *arguments):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_get_downloads_once(cli, mirror):
    address, asked = mirror
    first, second = (cli("data", "get", "nasa", "--url", f"{address}/set.zip") for _ in range(2))
    assert (first.status, second.out, asked) == (0, first.out, ["/set.zip"])
    assert len(read_ageing(Path(first.out.strip()))[0].cycles) == 2


@pytest.mark.parametrize(
    ("path", "message"),
    [("offline", "online"), ("absent", "404"), ("cut", "broke off"), ("login", "login page")],
)
def test_a_failed_download_leaves_nothing(cli, mirror, tmp_path, path, message):
    result = cli("data", "get", "nasa", "--url", f"{mirror[0]}/{path}")
    assert result.status == 2
    assert message in result.err
    assert not list((tmp_path / "data").iterdir())


@pytest.mark.parametrize(
    "content",
    ["t,V,I\n0,4,-2\n60,3.9,-2\n90,3.8,-2\n", "cycle,capacity_ah\n1,2\n2,1.9\n", "t,I\n0,1\n9,2\n"],
)
def test_show_draws_what_it_read(cli, write, tmp_path, content):
    drawn = ("data", "show", write(content), "--plot", tmp_path / "read.png")
    assert cli(*drawn).status == 0
    assert (tmp_path / "read.png").read_bytes().startswith(b"\x89PNG")
    assert (cli(*drawn).status, cli(*drawn, "--force").status) == (2, 0)
