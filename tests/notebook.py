"""Runs cells in a real Jupyter kernel."""

import os
import re
from pathlib import Path

from jupyter_client import KernelManager

MANUAL = Path(__file__).parent.parent / "docs" / "library.md"


def manual_cells():
    return re.findall(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)


def plain_environment(**added):
    """This process's, without what points at the checkout or at Django."""
    own = ("PYTHONPATH", "DJANGO_SETTINGS_MODULE")
    return {name: value for name, value in os.environ.items() if name not in own} | added


def run(python, cells, folder, **environment):
    """What each cell shows as its value. One that raises fails the test."""
    manager = KernelManager(transport="ipc", ip=str(folder / "kernel"), connection_file=str(folder / "kernel.json"))
    manager.kernel_spec.argv = [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    manager.start_kernel(cwd=folder, env=plain_environment(IPYTHONDIR=str(folder / "ipython"), **environment))
    client = manager.client()
    client.start_channels()
    try:
        client.wait_for_ready(60)
        return [_shown(client, cell) for cell in cells]
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def _shown(client, cell):
    messages = []
    reply = client.execute_interactive(cell, output_hook=messages.append, timeout=120)["content"]
    assert reply["status"] == "ok", "\n".join(reply["traceback"])
    return "".join(sent["content"]["data"]["text/plain"] for sent in messages if sent["msg_type"] == "execute_result")
