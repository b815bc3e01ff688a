import re
import subprocess
import sys

import pytest


@pytest.fixture
def url(tmp_path):
    """Starts Leeway on the site file from `csms init`. Start your own central system here."""
    csms = [sys.executable, "-m", "csms"]
    subprocess.run([*csms, "init"], cwd=tmp_path, check=True)
    serve = [*csms, "serve", "--port", "0", "--ocpp-port", "0"]
    with subprocess.Popen(serve, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield next(
                found[0] for line in server.stdout if (found := re.search("ws://[^/]+", line))
            )
        finally:
            server.terminate()
            server.communicate()
