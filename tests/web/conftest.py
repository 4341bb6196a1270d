import os
import signal
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def site():
    """The address of a real `mwspc serve` on loopback."""
    command = [sys.executable, "-m", "mwspc", "serve", "--port", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as server:
        try:
            address = server.stdout.readline().split()[3]
            assert address.startswith("http://127.0.0.1:")
            yield address
        finally:
            os.killpg(server.pid, signal.SIGKILL)
