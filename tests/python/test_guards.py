"""Whom the workbench answers, and what it lets a page reach."""

import http.client
import json
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from conftest import FAULTY, config, nernst, run, serving

PATCH = '[components.cable]\nplugin = "cable"\n[schedule]\ndt = "1 ms"\nuntil = "1 ms"\n'


def send(address, path, body=None, **headers):
    """The status and the text of the answer. A header that is None is left out."""
    place = urlsplit(address)
    usual = {"Host": place.netloc, "X-Nernst-Token": place.query.removeprefix("token=")}
    headers = usual | {name.replace("_", "-"): value for name, value in headers.items()}
    connection = http.client.HTTPConnection(place.hostname, place.port)
    given = {name: value for name, value in headers.items() if value is not None}
    connection.request("GET" if body is None else "POST", path, None if body is None else json.dumps(body), given)
    response = connection.getresponse()
    return response.status, response.read().decode()


def ask(address, name, /, **body):
    return json.loads(send(address, f"/api/{name}", body)[1])


@pytest.fixture
def address():
    with serving() as address:
        yield address


def test_it_listens_on_loopback_alone(address):
    sockets = [line.split() for name in ("tcp", "tcp6") for line in Path("/proc/net", name).read_text().splitlines()]
    port = f":{urlsplit(address).port:04X}"
    assert [one[1] for one in sockets if one[1].endswith(port) and one[3] == "0A"] == [f"0100007F{port}"]


def test_it_needs_its_token_its_host_and_its_origin(address):
    place = urlsplit(address)
    assert send(address, f"/?{place.query}", X_Nernst_Token=None)[0] == 200
    assert send(address, "/api/list", {}, Origin=f"http://{place.netloc}")[0] == 200
    for path in ("/", "/?token=", f"/?{place.query[:-1]}", f"/?token={'0' * 32}"):
        assert send(address, path, X_Nernst_Token=None)[0] == 403
    refused = [{"X_Nernst_Token": None}, {"X_Nernst_Token": "0" * 32}, {"Host": f"other.test:{place.port}"}]
    refused += [{"Origin": origin} for origin in ("http://other.test", "null", f"http://127.0.0.1:{place.port - 1}")]
    for headers in refused:
        assert send(address, "/api/save", {"path": "new.toml", "text": ""}, **headers)[0] == 403
    assert not Path("new.toml").exists()
    with serving() as other:
        assert urlsplit(other).query != place.query


def test_a_request_that_is_too_large_is_refused_unread(address):
    status, text = send(address, "/api/save", {}, Content_Length=str(10**15))
    assert status == 400 and "32 MB at most" in text
    assert send(address, "/api/list", {})[0] == 200


def test_it_reads_and_writes_only_under_its_folder(address, folder):
    outside = folder.parent
    (outside / "private.toml").write_text(PATCH)
    shutil.copy(config("cable/squid-axon").parent / "parts/small-pyramidal.swc", outside / "cell.swc")
    run(config("cable/hh-patch"), outside / "results")
    Path("link").symlink_to(outside)
    Path("dangling.toml").symlink_to(outside / "made.toml")
    Path("inside").mkdir()
    Path("inside/probes.csv").symlink_to(outside / "results/probes.csv")
    before = sorted(outside.iterdir())

    for way in ("..", "link", str(outside), "missing/../.."):
        answers = [
            ask(address, "open", path=f"{way}/private.toml"),
            ask(address, "save", path=f"{way}/made.toml", text="", overwrite=True),
            ask(address, "build", path=f"{way}/model.toml", text=PATCH),
            ask(address, "build", path="model.toml", text=f'include = "{way}/private.toml"'),
            ask(address, "build", path="model.toml", text=f'domains.cell = {{ file = "{way}/cell.swc" }}\n{PATCH}'),
            ask(address, "status", id=f"{way}/results"),
            ask(address, "download", id=f"{way}/results", name="probes.csv"),
        ]
        assert all("lies outside" in answer["error"] for answer in answers), answers
    assert "lies outside" in ask(address, "save", path="dangling.toml", text="", overwrite=True)["error"]
    assert "lies outside" in ask(address, "download", id="inside", name="probes.csv")["error"]
    for name in ("libnernst_mine.so", "Cargo.toml", ".cargo/config.toml"):
        assert "not the name of a model" in ask(address, "save", path=name, text="")["error"]
    assert "id" in ask(address, "build", path="model.toml", text=PATCH, run=True)
    Path("runs").rename("earlier")
    Path("runs").symlink_to(outside)
    assert "lies outside" in ask(address, "build", path="model.toml", text=PATCH, run=True)["error"]
    assert sorted(outside.iterdir()) == before
    assert "lies outside" in nernst("serve", "../private.toml", status=2).stderr


def test_saving_replaces_nothing_unasked(address):
    Path("mine.toml").write_text("# mine")
    assert ask(address, "save", path="mine.toml", text="") == {"exists": True}
    assert Path("mine.toml").read_text() == "# mine"


def test_a_page_cannot_load_a_library():
    shutil.copy(FAULTY, "libfaulty.so")
    text = f'libraries = ["libfaulty.so"]\n{PATCH}[components.other]\nplugin = "relay"\ninputs.x = "0"\n'
    Path("model.toml").write_text(text)
    with serving() as address:
        assert "only libraries named at the start" in ask(address, "build", path="model.toml", text=text)["error"]
    for arguments in (["model.toml"], ["--plugin", "libfaulty.so"]):
        with serving(*arguments) as address:
            assert "description" in ask(address, "build", path="model.toml", text=text)
