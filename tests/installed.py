"""Checks a package outside the checkout: `python -m tests.installed WHEEL_OR_GIT_URL FOLDER`."""

import re
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import requests

from tests import notebook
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


def check_library(command, folder):
    """The manual's page, as a plain script and in a notebook, with nothing of the checkout in reach."""
    python = command.with_name("python")
    facts = f"""
import importlib.metadata, pathlib, subprocess, sys
package = pathlib.Path(bw.__file__).parent
assert package.is_relative_to({str(folder)!r}) and (package / "py.typed").exists()
assert not sys.modules["django.conf"].settings.configured  # a report uses Django's templates, but starts nothing
version = subprocess.check_output([{str(command)!r}, "--version"], text=True).strip()
assert bw.__version__ == importlib.metadata.version("balancing-web") == version
assert all(bw.example(name).tables for name in bw.examples())
"""
    cells = [*notebook.manual_cells(), facts]
    (folder / "script.py").write_text("\n".join(cells))
    subprocess.run(
        [python, "script.py"], cwd=folder, check=True, stdout=subprocess.DEVNULL, env=notebook.plain_environment()
    )
    notebook.run(python, cells, folder)
    print("The installed library runs its manual in a script and in a notebook.")


if __name__ == "__main__":
    target = Path(sys.argv[2]).resolve()
    installed = install(sys.argv[1], target)
    check(installed, target)
    check_library(installed, target)
