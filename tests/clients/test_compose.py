"""docker-compose.yml, with local processes in place of its containers."""

import os
import re
import socket
import subprocess
import sys
import uuid
from contextlib import ExitStack
from pathlib import Path
from urllib.request import Request, urlopen

import pytest
import yaml
from conftest import BINARY, eventually

COMPOSE = Path(__file__).parents[2] / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
ROLES = {name: service for name, service in SERVICES.items() if "build" in service}


def test_the_file_fits_the_schema():
    subprocess.run([sys.executable, "-m", "check_jsonschema", "--builtin-schema", "compose-spec", COMPOSE], check=True)


def test_it_publishes_one_port_pins_its_images_and_has_no_default_secret():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["ingest"]
    assert all("healthcheck" in service for service in SERVICES.values())
    assert all(re.search(r":\d+\.\d+", SERVICES[name]["image"]) for name in SERVICES.keys() - ROLES.keys())
    assert set(re.findall(r"\$\{\w*(?:PASSWORD|KEY)(..)", COMPOSE.read_text())) == {":?"}


def free_addresses(count):
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [f"127.0.0.1:{listener.getsockname()[1]}" for listener in held]


class Containers:
    """Gives each service a directory, and turns the names and ports of Compose's network into loopback's."""

    def __init__(self, directory, stack, password, clickhouse_port):
        self.directory, self.stack, self.processes = directory, stack, {}
        self.secrets = {"CLICKHOUSE_PASSWORD": password, "FORMSHIELD_INSTALLATION_KEY": uuid.uuid4().hex}
        broker, controller = free_addresses(2)
        self.places = {
            "kafka:9092": broker,
            "localhost:9092": broker,
            "//:9092": f"//{broker}",
            "localhost:9093": controller,
            "/var/lib/kafka/data": str(directory / "kafka/data"),
            "clickhouse:8123": f"127.0.0.1:{clickhouse_port}",
            "//formshield:": "//writer:",
            "0.0.0.0:8080": "127.0.0.1:0",
        }
        for name in SERVICES:
            (directory / name).mkdir()

    def local(self, text):
        text = re.sub(r"\$\{(\w+):([?-])(.*?)\}", lambda m: self.secrets[m[1]] if m[2] == "?" else m[3], text)
        return re.sub("|".join(map(re.escape, self.places)), lambda m: self.places[m[0]], text)

    def variables(self, name):
        return {key: self.local(value) for key, value in SERVICES[name]["environment"].items()}

    def launch(self, name, command, **streams):
        environment = {"PATH": os.environ["PATH"], "FORMSHIELD_OFFLINE": "1", **self.variables(name)}
        command = [self.local(str(part)) for part in command]
        return subprocess.Popen(command, cwd=self.directory / name, env=environment, **streams)

    def succeeds(self, name, command):
        return self.launch(name, command, stdout=subprocess.DEVNULL).wait() == 0

    def start(self, name, command):
        output = self.stack.enter_context((self.directory / f"{name}.out").open("w"))
        self.processes[name] = self.stack.enter_context(self.launch(name, command, stdout=output))
        self.stack.callback(self.processes[name].kill)

    def wait_until_healthy(self, name, check):
        def is_healthy():
            assert self.processes[name].poll() is None, f"{name} has ended"
            return self.succeeds(name, check)

        eventually(f"{name} gets healthy", is_healthy)


def start_kafka(containers):
    """As the image does: each KAFKA_SOME_NAME becomes the property some.name."""
    java = ["java", "-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-XX:-UsePerfData"]
    java += ["-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp", f"{os.environ['TEST_KAFKA_JARS']}/*"]
    variables = containers.variables("kafka").items()
    properties = [f"{key.removeprefix('KAFKA_').lower().replace('_', '.')}={value}\n" for key, value in variables]
    (containers.directory / "kafka/server.properties").write_text("".join(properties))
    storage = "kafka.tools.StorageTool format --cluster-id Zm9ybXNoaWVsZC10ZXN0cw --config server.properties"
    assert containers.succeeds("kafka", java + storage.split())
    containers.start("kafka", [*java, "kafka.Kafka", "server.properties"])
    _, script, *arguments = SERVICES["kafka"]["healthcheck"]["test"]
    assert script.endswith("/kafka-topics.sh")
    containers.wait_until_healthy("kafka", [*java, "org.apache.kafka.tools.TopicCommand", *arguments])


@pytest.mark.skipif("TEST_KAFKA_JARS" not in os.environ and not os.environ.get("CI"), reason="scripts/kafka fetches the broker")
def test_its_commands_and_variables_score_a_hit(server, tmp_path):
    with ExitStack() as stack:
        containers = Containers(tmp_path, stack, *server.writer())
        start_kafka(containers)
        checks = {name: [BINARY, *role["healthcheck"]["test"][2:]] for name, role in ROLES.items()}
        assert not containers.succeeds("ingest", checks["ingest"])
        for name, role in ROLES.items():
            containers.start(name, [BINARY, *role["command"]])
        for name, check in checks.items():
            containers.wait_until_healthy(name, check)

        banner = (tmp_path / "ingest.out").read_text()
        url, key = re.search(r"listening on (\S+)", banner)[1], re.search(r"fs_pub_\w+", banner)[0]
        urlopen(Request(f"{url}/v1/report", b'{"ua": "GPTBot/1.2"}', {"Authorization": f"Bearer {key}"})).close()
        assert containers.succeeds("ingest", [BINARY, "status", "--wait"])
        for name in ROLES:
            containers.processes[name].terminate()
        assert [containers.processes[name].wait() for name in ROLES] == [0] * len(ROLES)
    assert server.run("query", "SELECT bot_id FROM observations").split()[-1] == "gptbot"
