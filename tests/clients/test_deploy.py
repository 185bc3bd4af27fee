"""TLS to Kafka and ClickHouse, the move to Kafka, and the release archive."""

import json
import os
import select
import socket
import ssl
import subprocess
import threading
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.request import Request, urlopen

import pytest
from conftest import BINARY, eventually

ROOT = Path(__file__).parents[2]
LOG = ROOT / "examples/access.log"
needs_kafka = pytest.mark.skipif("TEST_KAFKA" not in os.environ and not os.environ.get("CI"), reason="scripts/kafka starts a broker")


def attempt(directory, *arguments):
    return subprocess.run([BINARY, *arguments, "--offline"], cwd=directory, text=True, capture_output=True)


def run(directory, *arguments):
    done = attempt(directory, *arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def refusal(directory, *arguments):
    done = attempt(directory, *arguments)
    assert done.returncode == 1, done.stdout
    return done.stderr


def count(directory, *flags):
    return int(run(directory, "query", "SELECT count() FROM observations", *flags).split()[-1])


def topics(variable="TEST_KAFKA"):
    return [f"--kafka={os.environ[variable]}", f"--kafka-prefix={uuid.uuid4().hex}."]


def login(mechanism, password):
    settings = ["security.protocol=sasl_ssl", f"ssl.ca.location={os.environ['TEST_KAFKA_CA']}"]
    settings += [f"sasl.mechanism={mechanism}", "sasl.username=tester", f"sasl.password={password}"]
    return topics("TEST_KAFKA_TLS") + [f"--kafka-setting={setting}" for setting in settings]


@needs_kafka
@pytest.mark.parametrize(("mechanism", "variable"), [("SCRAM-SHA-256", "SCRAM"), ("PLAIN", "PLAIN")])
def test_kafka_takes_a_login_over_tls(tmp_path, mechanism, variable):
    flags = login(mechanism, os.environ[f"TEST_KAFKA_{variable}"])
    run(tmp_path, "project", "create", "over-tls", *flags)
    assert "over-tls" in run(tmp_path, "project", "list", *flags)
    hits = json.loads(run(tmp_path, "import", LOG, "--json", *flags))["hits"]
    assert count(tmp_path, *flags) == hits > 0


@needs_kafka
def test_a_broker_with_an_unknown_certificate_is_refused(tmp_path):
    flags = [flag for flag in login("PLAIN", os.environ["TEST_KAFKA_PLAIN"]) if "ssl.ca.location" not in flag]
    assert "failed the TLS handshake" in refusal(tmp_path, "project", "list", *flags)


@needs_kafka
def test_a_wrong_kafka_password_or_setting_is_explained_and_not_shown(tmp_path):
    for flags, cause in [
        (login("SCRAM-SHA-256", "hunter2"), "refused the login; check sasl.username"),
        ([*topics(), "--kafka-setting=hunter2"], "is not KEY=VALUE"),
        ([*topics(), "--kafka-setting=security.protocol=hunter2"], "security.protocol is refused"),
    ]:
        said = refusal(tmp_path, "project", "list", *flags)
        assert cause in said and "hunter2" not in said


@contextmanager
def tls_proxy(directory, port):
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=proxy -keyout key.pem -out ca.pem"
    extensions = "-addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE"
    subprocess.run(f"{make} {extensions}".split(), cwd=directory, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(directory / "ca.pem", directory / "key.pem")

    def relay(client):
        with suppress(OSError), context.wrap_socket(client, server_side=True) as front:
            with socket.create_connection(("127.0.0.1", port)) as back:
                while True:
                    ready = [front] if front.pending() else select.select([front, back], [], [])[0]
                    if not (data := ready[0].recv(1 << 16)):
                        return
                    (back if ready[0] is front else front).sendall(data)

    def accept():
        with suppress(OSError):
            while True:
                threading.Thread(target=relay, args=[listener.accept()[0]], daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1]


def test_clickhouse_is_reached_over_tls_only_with_its_certificate(server, tmp_path):
    password, port = server.writer()
    with tls_proxy(tmp_path, port) as front:
        store = f"--clickhouse=https://writer:{password}@127.0.0.1:{front}"
        assert "certificate" in refusal(tmp_path, "query", "SELECT 1", store)
        assert "no certificate" in refusal(tmp_path, "query", "SELECT 1", store, "--clickhouse-ca=key.pem")
        trusted = [store, "--clickhouse-ca=ca.pem"]
        hits = json.loads(run(tmp_path, "import", LOG, "--json", *trusted))["hits"]
        assert count(tmp_path, *trusted) == hits > 0


def test_replication_is_refused_where_the_database_has_none(server, tmp_path):
    password, port = server.writer()
    flags = [f"--clickhouse=http://writer:{password}@127.0.0.1:{port}", "--clickhouse-cluster=main"]
    assert "is not replicated" in refusal(tmp_path, "query", "SELECT 1", *flags)


@needs_kafka
def test_an_installation_moves_to_kafka_once_and_goes_on_there(tmp_path):
    kafka = topics()
    hits = json.loads(run(tmp_path, "import", LOG, "--json"))["hits"]
    secret = json.loads(run(tmp_path, "key", "create", "--json"))["key"]
    run(tmp_path, "policy", "set", "--review=0.3")
    run(tmp_path, "user", "create", "ann")
    listings = [["key", "list"], ["policy", "history"], ["user", "list"]]
    before = [run(tmp_path, *listing, "--json") for listing in listings]
    everything = ["query", "SELECT * FROM observations ORDER BY id"]
    rows = run(tmp_path, *everything)

    def migrate():
        return json.loads(run(tmp_path, "migrate", "--json", *kafka))["copied"]

    copied = migrate()
    assert copied["hits"] == copied["scored"] == hits
    # As if it had been killed between writing the records and writing its checkpoint.
    (tmp_path / "formshield-data/migration.json").write_text("{}")
    assert set(migrate().values()) == {0}

    assert [run(tmp_path, *listing, "--json", *kafka) for listing in listings] == before
    (tmp_path / "formshield-data/clickhouse").rename(tmp_path / "old-store")
    assert json.loads(run(tmp_path, "rebuild", "--json", *kafka))["total"] == hits
    assert run(tmp_path, *everything, *kafka) == rows
    serve = [BINARY, "serve", "--offline", "--listen=127.0.0.1:0", *kafka]
    with subprocess.Popen(serve, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as serving:
        try:
            url = serving.stdout.readline().split()[-1]
            urlopen(Request(f"{url}/v1/report", b"{}", {"Authorization": f"Bearer {secret}"})).close()
            eventually("the server is ready", lambda: attempt(tmp_path, "health").returncode == 0)
            run(tmp_path, "status", "--wait")
            assert count(tmp_path) == hits + 1
        finally:
            serving.terminate()

    run(tmp_path, "project", "create", "other", "--data-dir=other")
    assert "another installation" in refusal(tmp_path, "migrate", "--data-dir=other", *kafka)


def test_the_archive_works_outside_the_checkout():
    subprocess.run([ROOT / "scripts/test-install", "--binary", BINARY], check=True)
