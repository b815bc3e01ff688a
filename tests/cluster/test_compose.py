"""No container engine is needed: the commands and files that Compose names run as processes.

Each service gets a loopback address of its own in place of its name, and ports that are free.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest
import yaml

from tests.servers import Postgres, free_port
from tests.support import AUTH, TOKEN

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
IMAGE_CHECK, IMAGE_COMMAND = map(json.loads, re.findall(r"CMD (\[.*\])", DOCKERFILE))
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
DOT_ENV = {"CSMS_API_TOKEN": TOKEN, "POSTGRES_PASSWORD": "from-dot-env"}


class Compose:
    def __init__(self, folder):
        self._folder, self.running, self.postgres = folder, {}, None
        self.hosts = {name: f"127.0.0.{10 + number}" for number, name in enumerate(SERVICES)}
        self.ports = {port: str(free_port()) for port in ("8080", "9000", "4222", "5432")}

    def local(self, name, text):
        text = re.sub(r"\$\{(\w+):-\}", lambda found: DOT_ENV[found[1]], text)
        text = re.sub(r"0\.0\.0\.0|127\.0\.0\.1", self.hosts[name], text)
        text = re.sub(r"([\w-]+)(?=:\d{4})", lambda found: self.hosts.get(found[1], found[1]), text)
        return re.sub("|".join(self.ports), lambda found: self.ports[found[0]], text)

    def up(self, name):
        service = SERVICES[name]
        for needed in service.get("depends_on", {}):
            if needed not in self.running:
                self.up(needed)
        env = {
            key: self.local(name, value) for key, value in service.get("environment", {}).items()
        }
        if name == "postgres":  # what its image does with these variables
            self.postgres = Postgres(env["POSTGRES_USER"], env["POSTGRES_PASSWORD"])
            self.postgres.start()
            self.postgres.new_database(env["POSTGRES_DB"])
            self.hosts[name], self.ports["5432"] = "127.0.0.1", str(self.postgres.port)
            self.postgres.run(*shlex.split(self.local(name, service["healthcheck"]["test"])))
            self.running[name] = None
            return
        command = shlex.split(service["command"]) if "command" in service else IMAGE_COMMAND
        command = [self.local(name, word) for word in command]
        for volume in service.get("volumes", []):
            source, target = volume.split(":")[:2]
            here = self._folder / f"{name}-{Path(target).name}"
            if source.startswith("."):
                here.write_text(self.local(name, (ROOT / source).read_text()))
            command = [str(here) if word == target else word for word in command]
        self.running[name] = subprocess.Popen(command, env={"PATH": PATH} | env)
        if "build" in service and "healthcheck" not in service:
            check = [self.local(name, word) for word in IMAGE_CHECK]
            self.wait(
                lambda: (
                    not subprocess.run(check, env={"PATH": PATH}, capture_output=True).returncode
                )
            )

    def wait(self, condition):
        deadline = time.monotonic() + 90
        while not condition():
            assert time.monotonic() < deadline
            assert all(each.poll() is None for each in filter(None, self.running.values()))
            time.sleep(0.3)

    def down(self):
        for each in filter(None, reversed(self.running.values())):
            each.terminate()
            each.wait()
        if self.postgres:
            self.postgres.remove()


def test_the_file_fits_the_compose_schema_and_the_image_is_not_root():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    assert subprocess.run([*check, ROOT / "docker-compose.yml"]).returncode == 0
    assert re.search(r"^USER [1-9]\d*$", DOCKERFILE, re.MULTILINE)


@pytest.mark.parametrize(("fleet", "front"), [("fleet", "leeway"), ("cluster-fleet", "proxy")])
@pytest.mark.figures
def test_its_commands_charge_cars(tmp_path, require, fleet, front):
    require(front != "proxy" or shutil.which("haproxy", path=PATH), "haproxy")
    compose = Compose(tmp_path)

    def limits():
        url = compose.local(front, f"http://{front}:8080/api/v1/sessions")
        with httpx.Client(transport=httpx.HTTPTransport(retries=6), headers=AUTH) as client:
            sessions = client.get(url).json()["items"]
        return [each["limit_a"] or 0 for each in sessions]

    try:
        compose.up(fleet)
        compose.wait(lambda: len(limits()) == 4 and min(limits()) >= 6)
        assert sum(limits()) <= 40
    finally:
        compose.down()
