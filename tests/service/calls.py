"""What a script that uses the service would do."""

import json

import httpx

from tests.support import ROOT

DIODE = {"iv.csv": (ROOT / "data" / "synthetic" / "diode.csv").read_bytes()}
FILE = '[[measurement]]\nfile = "iv.csv"\n'
JOB = f'[model]\nname = "diode"\n\n{FILE}'
ENDLESS = {"model": "diode", "optimizer": "ga", "budget": 10**8}


def client_of(service):
    return httpx.Client(base_url=service.address, trust_env=False, timeout=240)


def submit(client, files=DIODE, headers=None, path="/api/jobs", **fields):
    parts = [("files", (name, content)) for name, content in files.items()]
    return client.post(path, files=parts or None, data=fields, headers=headers)


def accepted(client, files=DIODE, **fields):
    answer = submit(client, files, **fields)
    assert answer.status_code == 202, answer.text
    return answer.json()["id"]


def refusal(answer, status=400):
    assert answer.status_code == status, answer.text
    return answer.json()["detail"]


def events(client, job):
    with client.stream("GET", f"/api/jobs/{job}/events") as stream:
        for line in stream.iter_lines():
            if line.startswith("data: "):
                yield json.loads(line.removeprefix("data: "))


def ended(client, job, state="done"):
    *_, last = events(client, job)
    assert last["state"] == state, last
    return last


def searching(client, job):
    """Returns once the job has reported progress."""
    return next(event for event in events(client, job) if event["progress"])
