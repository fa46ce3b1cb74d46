"""Uses every route of the workbench of release 1. It runs in a copy of the folder `stored`, and is given `ADDRESS`."""

import http.client
import json
from urllib.parse import urlsplit

place = urlsplit(globals()["ADDRESS"])


def send(route, **body):
    connection = http.client.HTTPConnection(place.hostname, place.port)
    connection.request("POST", f"/api/{route}", json.dumps(body), {"X-Nernst-Token": place.query.split("=")[1]})
    response = connection.getresponse()
    assert response.status == 200, route
    return response.read().decode()


def ask(route, /, **body):
    answer = json.loads(send(route, **body))
    assert not (isinstance(answer, dict) and answer.get("error")), answer
    return answer


def ended(run):
    while (status := ask("status", id=run))["state"] == "running":
        pass
    return status


listed = ask("list")
assert "model.toml" in listed["models"] and {"path", "title"} <= listed["examples"][0].keys()
text = ask("open", path="model.toml")["text"]
edited = ask("edit", text=text, changes=[["schedule.until", "1 hour"], ["output.every", "1 s"]])
assert edited["set"]["schedule.until"] == "1 hour"
assert ask("save", path="model.toml", text=text)["exists"]
assert not ask("save", path="model.toml", text=text, overwrite=True)["exists"]

run = ask("build", path="model.toml", text=text, run=True)["id"]
status = ended(run)
assert (status["state"], status["time"], status["traces"][0]["name"]) == ("finished", 3, "v")
assert status["summary"]["measures"]["peak"]["value"] > 0 and ask("earlier", title="A short axon") == [run]
assert "cable.voltage" in [field["name"] for field in ask("contents", id=run)["fields"]]
assert ask("field", id=run, index=0)["frames"]["values"] and ask("snapshot", id=run, index=0)
assert send("download", id=run, name="probes.csv").startswith("time (ms),v (mV)")

long = ask("build", path="model.toml", text=edited["text"], run=True)["id"]
ask("pause", id=long)
assert ended(long)["state"] == "paused"
ask("resume", id=long)
ask("stop", id=long)
assert ended(long)["state"] == "stopped"
