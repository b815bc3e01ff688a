import pytest

from csms.planning.logs import Hints, read_log


@pytest.fixture
def read(tmp_path):
    def read(data, **hints):
        (tmp_path / "log").write_bytes(data if isinstance(data, bytes) else data.encode())
        return read_log(tmp_path / "log", Hints(**hints))

    return read
