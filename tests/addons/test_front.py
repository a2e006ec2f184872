"""A client that passes against the service passes through the proxy."""

import gzip
import json

import requests

import petit_replay
from tests.services import notes
from tests.services.notes import Notes
from tests.support import PETIT, Background, save, serve, verdicts


def test_origins_redirects_links_and_cookies_lead_back_to_the_proxy():
    service = Notes()

    def answer(asked):
        own = f"http://{asked.headers['Host']}"
        if asked.headers["Origin"] not in (None, own) or not (asked.headers["Referer"] or own).startswith(own):
            return 403, {}
        if asked.path == "/api/moved":
            cookie = ("Set-Cookie", "sid=1; Domain=service.example; Path=/api")
            return 307, {}, [("Location", f"{own}/api/again"), cookie]
        if asked.path == "/api/again":
            return 307, {}, {"Location": "/api/notes/1"}
        if asked.path == "/api/links":
            links = {"next": f"{own}/api/notes?page=2", "other": f"{own}1/api", "cookie": asked.headers["Cookie"]}
            return 200, gzip.compress(json.dumps(links).replace("/", "\\/").encode()), {"Content-Encoding": "gzip"}
        if (asked.method == "POST" and not isinstance(asked.json.get("text"), str)) or "refused" in asked.body.decode():
            return 422, {}
        asked.target = asked.target.removeprefix("/api")
        return service(asked) if asked.headers["Authorization"] else (401, {})

    with (
        serve(answer) as served,
        Background(
            PETIT,
            "proxy",
            save("api.json", notes.document()),
            "--url",
            f"{served.url}/api",
            "--report-json",
            "report.json",
        ) as proxy,
        requests.Session() as client,
    ):
        client.trust_env = False
        client.headers.update({"Authorization": "Bearer abc", "Origin": proxy.url, "Referer": f"{proxy.url}/page"})
        moved = client.get(f"{proxy.url}/moved")
        assert (moved.status_code, moved.url) == (200, f"{proxy.url}/notes/1")
        links = {"next": f"{proxy.url}/notes?page=2", "other": f"{served.url}1/api", "cookie": "sid=1"}
        assert client.get(f"{proxy.url}/links").json() == links
        assert client.get(f"{proxy.url}/api/notes/1").ok
        made = client.post(f"{proxy.url}/notes", json={"text": f"{proxy.url}/notes/1"}).json()
        assert (made["text"], service.notes[2]["text"]) == (f"{proxy.url}/notes/1", f"{served.url}/api/notes/1")
        for body in ({"stars": 1}, {"text": 5}, {"text": "refused"}):
            assert client.post(f"{proxy.url}/notes", json=body).status_code == 422
        steps = proxy.stop().report["steps"]
    assert [step["verdict"] for step in steps] == ["OK"] * 5 + ["INCONCLUSIVE"]
    assert verdicts(petit_replay.replay("api.json", "petit-cassette.jsonl").steps) == verdicts(steps)
