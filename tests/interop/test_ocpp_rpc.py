import json
import shutil
import subprocess
from pathlib import Path

from tests.support import site

HERE = Path(__file__).parent


def test_ocpp_rpc_in_strict_mode_charges_with_each_version(process, require):
    node = require(shutil.which("node"), "Node.js")
    require((HERE / "node_modules").is_dir(), "npm install --prefix tests/interop")
    process.start(site(each='auth = "password"'))
    for id, version in {"CP1": "1.6", "CP2": "2.0.1"}.items():
        password = process.api("PUT", f"/chargers/{id}/password", json={}).json()["password"]
        command = [node, HERE / "charger.js", process.url, id, version, password]
        seen = json.loads(subprocess.check_output(command, timeout=60))
        # It says of every clearing that it removed something, so profiles are sent again.
        limits = seen["limits"]
        assert (seen["failures"], set(limits), limits[0]) == ([], {0, 32}, 0)
        (session,) = process.sessions(charger=id)
        assert (session["state"], session["energy_wh"]) == ("ended", 2000)
