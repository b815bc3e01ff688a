from csms.clock import FastLoop


def pytest_asyncio_loop_factories():
    """Until a test makes a FastClock, this is an ordinary event loop."""
    return {"loop": FastLoop}
