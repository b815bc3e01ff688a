import re
import signal
import subprocess
import sys

import httpx
import pytest


@pytest.mark.slow
@pytest.mark.figures
def test_the_demo_opens_on_a_busy_morning_with_a_bay_for_the_visitor(tmp_path):
    command = [sys.executable, "-m", "csms", "demo", "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as demo:
        try:
            urls = (found[0] for line in demo.stdout if (found := re.search(r"http\S+", line)))
            base, token = next(urls).split("/login#token=")
            with httpx.Client(trust_env=False, follow_redirects=True, timeout=30) as client:
                assert "Ready by" in client.post(next(urls), data={"time": "17:00"}).text
                client.post(f"{base}/login", data={"password": token})
                active = client.get(f"{base}/api/v1/sessions?state=active").json()["items"]
                console = client.get(f"{base}/console").text
        finally:
            demo.send_signal(signal.SIGINT)
            demo.communicate()
    assert (base.startswith("http://127.0.0.1:"), len(active) > 10, demo.returncode) == (
        True,
        True,
        0,
    )
    own, equal = (int(count) for count in re.findall(r"(\d+) left short", console))
    assert (own, equal > 0, console.count("faulted at")) == (0, True, 2)
