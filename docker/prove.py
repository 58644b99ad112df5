"""Runs inside the image and proves it. build-without-engine.sh mounts what this needs.

Standard input is the image's configuration, so that its own entry point, command and health check are tried.
"""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import requests
import yaml

JOBS, DATA = Path("/reference/jobs"), Path("/reference/data")
BRIDGE = DATA / "bridge-rectifier"
IMAGE = json.load(sys.stdin)["Docker"]["config"]
TOKEN = "a-token-for-the-proof"
SERVICE = "http://127.0.0.1:8000"
failures: list[str] = []


def say(met: bool, what: str) -> None:
    sys.stdout.write(f"{'ok' if met else 'FAILED':8}{what}\n")
    sys.stdout.flush()
    failures.extend([what] * (not met))


def spicefit(*arguments: object, status: int = 0) -> str:
    command = [*IMAGE["Entrypoint"], *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=1800)
    if done.returncode != status:
        sys.exit(f"FAILED  {' '.join(command)} ended with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def record(path: str) -> Any:
    return json.loads(Path(path).read_text())


def until(condition: Callable[[], bool], what: str) -> None:
    deadline = time.monotonic() + 600
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"FAILED  gave up waiting for {what}")
        time.sleep(1)


@contextlib.contextmanager
def running(command: list[str]) -> Iterator[None]:
    """Each container of the compose file is a process here, so the scheduler's name becomes loopback."""
    command = [word.replace("//scheduler:", "//127.0.0.1:") for word in command]
    with Path("servers.log").open("ab") as log:
        process = subprocess.Popen(
            command, env=os.environ | {"SPICEFIT_TOKEN": TOKEN}, stdout=log, stderr=log
        )
    try:
        yield
    finally:
        process.terminate()
        process.wait()


def await_health(test: list[str], what: str) -> None:
    until(
        lambda: subprocess.run(test[1:], capture_output=True).returncode == 0, f"the health check of {what}"
    )


def fit_through_service(*paths: Path) -> dict[str, float]:
    with requests.Session() as session:
        session.headers["Authorization"] = f"Bearer {TOKEN}"
        files = [("files", (path.name, path.read_bytes())) for path in paths]
        job = f"{SERVICE}/api/jobs/{session.post(f'{SERVICE}/api/jobs', files=files).json()['id']}"
        until(lambda: session.get(job).json()["finished"] is not None, "a job")
        if error := session.get(job).json()["error"]:
            sys.exit(f"FAILED  {paths[0].name} through the service: {error}")
        return session.get(f"{job}/files/result.json").json()["parameters"]


def prove_commands() -> None:
    say(os.getuid() != 0, f"runs as user {os.getuid()}")
    interfaces = [name for _, name in socket.if_nameindex()]
    routes = Path("/proc/net/route").read_text().splitlines()[1:]
    say(not routes, f"has no route to any network; its interfaces are {', '.join(interfaces)}")
    compiled = sorted(Path(os.environ["SPICEFIT_CACHE"]).glob("osdi/*"))
    say("later" not in spicefit("doctor"), "spicefit doctor finds every part and model")

    spicefit("fit", JOBS / "diode.toml", "--out", "diode")
    diode = record("diode/result.json")
    say(diode["errors"]["i"]["all"] <= 0.0101, f"diode job: error {diode['errors']['i']['all']:.4g}")
    spicefit("fit", JOBS / "hemt.toml", "--out", "hemt")
    errors = {name: one["all"] for name, one in record("hemt/result.json")["errors"].items()}
    published = {"id": 1.252e-3, "gm": 2.170e-3}
    for name, limit in published.items():
        say(
            errors[name] <= limit,
            f"HEMT job: {name} error {errors[name]:.3g}, against a published {limit:.3g}",
        )
    same = compiled == sorted(Path(os.environ["SPICEFIT_CACHE"]).glob("osdi/*"))
    say(same, f"the {len(compiled)} compiled models came ready; versions: {diode['versions']}")

    spicefit("fit", BRIDGE / "diode.csv", "--model", "diode", "--temperature", 25, "--out", "fitted")
    spicefit("learn", BRIDGE / "diode.csv", "--method", "spline", "--temperature", 25, "--out", "learned")
    for run in ("fitted", "learned"):
        waveforms = ["--source", BRIDGE / "n3.csv", "--measured", BRIDGE / "n7.csv"]
        values = ["--set", "load=9998", "--set", "capacitance=1e-6"]
        spicefit(
            "validate", run, "--circuit", "bridge-rectifier", *waveforms, *values, "--out", f"{run}-bridge"
        )
        error = record(f"{run}-bridge/validation.json")["models"][0]["metrics"]["rms_error_percent"]
        say(error <= 3, f"{run} diode in the bridge rectifier: {error:.2f} % of peak, RMS")


def prove_service() -> None:
    job = JOBS / "diode.toml", DATA / "diamond-diode" / "iv.csv"
    expected = record("diode/result.json")["parameters"]
    say("needs a token" in spicefit(*IMAGE["Cmd"], status=2), "the service does not start without a token")
    with running([*IMAGE["Entrypoint"], *IMAGE["Cmd"]]):
        await_health(IMAGE["Healthcheck"]["Test"], "the service")
        paths = ["/", "/page/main.js", "/docs", "/page/swagger/swagger-ui.css"]
        statuses = {requests.get(SERVICE + path, auth=("", TOKEN)).status_code for path in paths}
        say(statuses == {200}, "the health check passes, and the pages are served")
        say(requests.get(f"{SERVICE}/api/jobs").status_code == 401, "a request without the token is refused")
        say(fit_through_service(*job) == expected, "the service's fit equals the command's")

    services = yaml.safe_load(Path(__file__).with_name("compose.yaml").read_text())["services"]
    commands = {
        name: [*one.get("entrypoint", IMAGE["Entrypoint"]), *one["command"]] for name, one in services.items()
    }
    with running(commands["scheduler"]):
        await_health(services["scheduler"]["healthcheck"]["test"], "the scheduler")
        with running(commands["worker"]), running(commands["service"]):
            await_health(IMAGE["Healthcheck"]["Test"], "the service")
            say(fit_through_service(*job) == expected, "so does the fit through the compose file's commands")


if __name__ == "__main__":
    os.environ["TINI_SUBREAPER"] = "1"  # tini is not process 1 here
    prove_commands()
    prove_service()
    sys.exit(f"{len(failures)} failed." if failures else 0)
