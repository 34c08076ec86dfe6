"""Checks a package outside the checkout: `python -m tests.installed WHEEL_OR_GIT_URL FOLDER`."""

import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import requests

from tests.stack import Stack


def install(package, folder):
    """Its own environment, which borrows the dependencies from this one rather than download them again."""
    venv.create(folder / "venv")
    python = folder / "venv" / "bin" / "python"
    subprocess.run([sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", package], check=True)
    (packages,) = (folder / "venv" / "lib").glob("python*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "venv" / "bin" / "balancing-web"


def check(command, folder):
    with Stack(folder, database_url="", redis=False, command=[command]) as stack, requests.Session() as browser:
        stack.serve()
        stack.authorise()
        scenario = stack.call("POST", "examples/six-node/")["id"]
        run = stack.ended(f"runs/{stack.call('POST', f'scenarios/{scenario}/runs/')['id']}/")
        assert run["status"] == "succeeded", run

        browser.trust_env = False
        browser.get(stack.sign_in_link).raise_for_status()
        page = browser.get(stack.url + run["page"])
        assert page.ok and 'class="chart' in page.text, page.text
        for asset in {"/static/plotly/plotly.min.js", *re.findall(r'"(/static/[^"#]+)', page.text)}:
            browser.get(stack.url + asset).raise_for_status()

        (folder / "case.zip").write_bytes(stack.call("GET", f"scenarios/{scenario}/case.zip"))
        assert "The audit passed" in stack.manage("solve", "case.zip", "--out", "results")
        assert "no issues" in stack.manage("check")
        assert "--jobs" in stack.manage("worker", "--help")
    print("The installed package serves, solves and shows its example.")


if __name__ == "__main__":
    target = Path(sys.argv[2]).resolve()
    check(install(sys.argv[1], target), target)
