"""Real brokers and databases, on loopback, from their wheels."""

import socket
import subprocess
import sys
import time
from pathlib import Path


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Nats:
    """It is an MQTT broker too."""

    def __init__(self, folder):
        self.port, self.mqtt_port, self._log = free_port(), free_port(), folder / "nats.log"
        self.url, self._config = f"nats://127.0.0.1:{self.port}", folder / "nats.conf"
        self._config.write_text(
            f'server_name: test\nlisten: "127.0.0.1:{self.port}"\nmax_payload: 16MB\n'
            f'jetstream {{ store_dir: "{folder}" }}\n'
            f'mqtt {{ listen: "127.0.0.1:{self.mqtt_port}" }}'
        )

    def start(self):
        with self._log.open("w") as log:
            command = [Path(sys.executable).with_name("nats-server"), "-c", self._config]
            self._popen = subprocess.Popen(command, stdout=log, stderr=log)
        while "Server is ready" not in self._log.read_text():
            assert self._popen.poll() is None, self._log.read_text()
            time.sleep(0.02)

    def stop(self):
        self._popen.kill()
        self._popen.wait()
