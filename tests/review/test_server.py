"""Who the server answers, and with what."""

import http.client
import json
from urllib.parse import urlsplit

import psutil
import pytest

from restoration.pipeline.folder.lock import locked
from restoration.review.web.server import LARGEST_REQUEST

DAB = json.dumps({"label": "keep", "tool": "brush", "points": [[50, 50]]})


@pytest.fixture
def ask(out, served):
    link = urlsplit(served(out))

    def call(path, body=None, *, root=link.path, **headers):
        connection = http.client.HTTPConnection(link.hostname, link.port, timeout=60)
        connection.request("GET" if body is None else "POST", root + path, body, headers)
        answer = connection.getresponse()
        call.text = answer.read().decode(errors="replace")
        connection.close()
        return answer.status

    call.link = link
    return call


def test_only_the_link_s_own_page_on_this_machine_is_answered(ask, out):
    listening = [c.laddr for c in psutil.Process().net_connections() if c.laddr.port == ask.link.port]
    assert {address.ip for address in listening} == {"127.0.0.1"}
    paths = [
        "",
        "corrections/",
        "queue/",
        "status",
        "tiles/before/0/0/0",
        "report/index.html",
        "page/keys.js",
    ]
    for path, body in [*((path, None) for path in paths), ("corrections/draw", DAB), ("apply", "{}")]:
        assert ask(path, body, root="/") == 403
        assert ask(path, body, root=ask.link.path[:-2] + "/") == 403
        assert ask(path, body, Host=f"paintings.example:{ask.link.port}") == 403
        assert ask(path, body, Origin="http://paintings.example") == 403
        assert ask(path, body, Origin="http://127.0.0.1:1") == 403
    assert not (out / "corrections.geojson").exists()
    assert [ask(path) for path in paths] == [200] * len(paths)
    assert (
        ask("corrections/draw", DAB, Host="localhost:9000", Origin="http://localhost:9000") == 200
    )  # ssh -L


def test_nothing_outside_the_report_is_served(ask, out):
    (out / "report" / "link.tif").symlink_to(out.parent / "cat.tif")
    assert ask("report/../run.json") == ask("report/%2e%2e/%2e%2e/cat.tif") == 403
    for path in (
        "report/link.tif",
        "page/../state.py",
        "run.json",
        "tiles/after/9/0/0",
        "tiles/dark/0/7/0",
    ):
        assert ask(path) == 404, path


def test_unusable_and_oversized_requests_change_nothing(ask, out):
    assert ask("corrections/draw", DAB.replace("50]", "NaN]")) == 400
    assert ask("corrections/draw", "[") == 400
    # The header alone: a body that reached the closed connection would reset it before the answer is read.
    assert ask("corrections/draw", "", **{"Content-Length": str(LARGEST_REQUEST + 1)}) == 400
    assert not (out / "corrections.geojson").exists()


def test_malformed_hosts_and_paths_are_refused_and_are_no_failure(ask, out):
    (out / "report" / "loop").symlink_to("loop")
    for host in ("[", "]", "[::1", "[localhost]", "localhost:x", "a@localhost", ""):
        assert ask("status", Host=host) in (400, 403), host
    assert ask("status", Host="[::1]:80") == 200
    long = "a" * 5000
    for path in (
        "report/%00",
        "report/a%00/b",
        "report/%ff",
        "report/loop",
        f"report/{long}",
        f"page/{long}.js",
    ):
        assert ask(path) in (400, 404), path
    assert ask("tiles/after/999999/0/0") == ask("tiles/dark/1/999999/0") == ask("clusters/0/0") == 404
    assert ask("corrections/remove", '{"point": [1, 1], "radius": 1e999}') == 400


STOP_IN_A_REQUEST = """
import signal, sys
from restoration.cli import main
from restoration.review.web import routes
signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background inherits SIG_IGN
routes.Status.get = lambda self: signal.raise_signal(signal.SIGINT)
main(sys.argv[1:])
"""


def test_ctrl_c_ends_the_review_while_a_request_is_being_answered(out, start):
    server = start("-c", STOP_IN_A_REQUEST, "review", out, "--no-browser")
    link = urlsplit(server.stdout.readline().removeprefix("Review: ").strip())
    connection = http.client.HTTPConnection(link.hostname, link.port, timeout=60)
    connection.request("GET", link.path + "status")
    said, complaints = server.communicate(timeout=120)
    connection.close()
    assert server.returncode == 0 and "The result is up to date" in said and not complaints


def test_nothing_is_saved_while_a_run_holds_the_folder(ask, out):
    with locked(out):
        assert ask("corrections/draw", DAB) == 409 and "Another run is writing" in ask.text
    assert ask("corrections/") == 200 and json.loads(ask.text)["shapes"] == []
    assert not (out / "corrections.geojson").exists()
