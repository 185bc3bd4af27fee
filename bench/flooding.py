"""A blocked address floods a site behind nginx, while another project's proxy asks now and then."""

import re
import shutil
import socket
import subprocess
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

from harness import Setup, expect, peak_mb, show
from inputs import ROOT
from load import attempt
from server import Server, post, serving

SECONDS = 15
CONNECTIONS = 3_000
UNFINISHED = 5_000
POLICY = 'mode = "enforce"\n[block]\nips = ["127.0.0.1", "203.0.113.7"]\n'


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def nginx(work: Path, server: Server, key: str) -> Iterator[str]:
    """With the documented config, before a site that answers 200."""
    port, site_port = free_port(), free_port()
    documented = (ROOT / "docs/proxies.md").read_text().split("```nginx\n")[1].split("```")[0]
    changes = {"listen 80": f"listen 127.0.0.1:{port} backlog=4096", ":3000": f":{site_port}", "fs_live_KEY": key}
    changes["127.0.0.1:8080"] = urlsplit(server.url).netloc
    config = re.sub("|".join(changes), lambda found: changes[found[0]], documented)
    temporary = " ".join(f"{name}_temp_path {name};" for name in ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"])
    (work / "nginx.conf").write_text(
        "daemon off; pid nginx.pid; worker_rlimit_nofile 16384; events { worker_connections 16384; }"
        f"http {{ access_log off; {temporary} {config} server {{ listen 127.0.0.1:{site_port}; return 200; }} }}"
    )
    command = [shutil.which("nginx") or "/usr/sbin/nginx", "-p", str(work), "-c", "nginx.conf", "-e", "nginx.log"]
    with subprocess.Popen(command) as process:
        try:
            time.sleep(1)
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


def blocking_project(setup: Setup, server: Server, name: str) -> str:
    key = str(server.ask("project", "create", name)["secret_key"])
    (setup.work / "policy.toml").write_text(POLICY)
    server.ask("policy", "set", str(setup.work / "policy.toml"), "--project", name)
    return key


def is_right(server: Server, key: str) -> bool:
    asked = [{"X-FormShield-Key": key, "X-Forwarded-For": ip} for ip in ["203.0.113.7", "10.0.0.7"]]
    return [post(f"{server.url}/v1/decide", "", headers)[0] for headers in asked] == [403, 204]


def stall(server: Server, key: str) -> float:
    """The peak memory after many clients have each sent 100 kB of a header."""
    address = urlsplit(server.url)
    with ExitStack() as sockets:
        for _ in range(UNFINISHED):
            client = sockets.enter_context(socket.create_connection((address.hostname, address.port or 80)))
            with suppress(ConnectionError):
                client.sendall(b"GET / HTTP/1.1\r\nX-Long: " + b"a" * 100_000)
        time.sleep(1)
        expect("verdicts beside unfinished headers are right", is_right(server, key), True)
        return peak_mb(server.pid)


def run(setup: Setup) -> None:
    figures: dict[str, list[float]] = defaultdict(list)
    for _ in range(setup.runs):
        with serving(setup.work / "flood") as server, ThreadPoolExecutor() as pool:
            flooded, quiet = (blocking_project(setup, server, name) for name in ["Flooded", "Quiet"])
            figures[f"Peak memory with {UNFINISHED:,} unfinished headers, MB"].append(stall(server, quiet))
            with nginx(setup.work, server, flooded) as url:
                flood = pool.submit(attempt, url, "", setup.short_log, "nothing", SECONDS, CONNECTIONS)
                verdicts = []
                while not flood.done():
                    verdicts.append(is_right(server, quiet))
                    time.sleep(0.02)
            load = flood.result()
            figures["Requests of the blocked address"].append(load.requests)
            figures["Those that were served, %"].append((load.requests - load.refused) / load.requests * 100)
            figures["The other project's verdicts that were right, %"].append(sum(verdicts) / len(verdicts) * 100)
    for label, values in figures.items():
        show(label, values, 3 if label.endswith("%") else 0)
