"""compose.yaml as Compose reads it, with its commands run as plain processes. No container is started."""

import json
import os
import re
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
import yaml

from tests.stack import ROOT, wait_for

SECRETS = {"POSTGRES_PASSWORD": "a1b2", "BALANCING_SECRET_KEY": "0123456789abcdef" * 4}


def services(folder, **variables):
    shutil.copy(ROOT / "compose.yaml", folder)
    (folder / ".env").write_text("".join(f"{name}={value}\n" for name, value in variables.items()))
    compose = ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    command = [*compose, "--file", "compose.yaml", "config"]
    printed = subprocess.check_output(command, cwd=folder, env={"PATH": os.environ["PATH"]})
    return yaml.safe_load(printed)["services"]


def test_every_documented_variable_reaches_the_application(tmp_path):
    documented = set(re.findall(r"^\| `(BALANCING_\w+)`", (ROOT / "docs/deployment.md").read_text(), re.MULTILINE))
    given = {name: name.lower() for name in documented - {"BALANCING_DATA_DIR"}}  # a container keeps nothing there
    found = services(tmp_path, **SECRETS | given)
    assert len(given) > 5
    for name in ("migrate", "web", "worker"):
        assert given.items() <= found[name]["environment"].items()


def test_it_does_not_start_without_its_secrets(tmp_path):
    with pytest.raises(subprocess.CalledProcessError):
        services(tmp_path)


def test_its_commands_start_back_up_and_restore_a_team(tmp_path, new_stack, postgres_url):
    found, stack = services(tmp_path, **SECRETS), new_stack(postgres_url, redis=True)
    assert json.loads(re.search(r"ENTRYPOINT (.*)", (ROOT / "Dockerfile").read_text())[1]) == ["balancing-web"]
    variables = found["web"]["environment"]
    addresses = {name: urlsplit(variables.pop(name)).hostname for name in ("DATABASE_URL", "CELERY_BROKER_URL")}
    assert [found[host]["image"].split(":")[0] for host in addresses.values()] == ["postgres", "redis"]
    stack.env |= variables

    def here(words):
        return [word.replace("8000", str(stack.port)).replace("0.0.0.0", "127.0.0.1") for word in words]

    def up():
        stack.manage(*found["migrate"]["command"])
        started = [stack.start(*here(found[name]["command"])) for name in ("web", "worker")]
        wait_for(lambda: stack.health()["status"] == "ok", "the web server and the worker")
        return started

    def run(step):
        """The command that the file's own heading gives, with its redirection."""
        [words] = re.findall(rf"docker compose run --rm (?:-T )?web ({step}.*)", (ROOT / "compose.yaml").read_text())
        command = ["bash", "-c", f'"$@" {words}', "bash", *stack.command]
        return subprocess.check_output(command, cwd=stack.folder, env=stack.env, text=True)

    running = up()
    subprocess.run([sys.executable, *here(found["web"]["healthcheck"]["test"][2:])], check=True, env={})
    assert stack.api.get(*here([run("sign_in_link").strip()])).url == f"{stack.url}/"
    stack.api.headers["Authorization"] = f"Bearer {stack.manage('api_token', 'NAME')}"
    kept = stack.solved_market()
    run("backup")
    stack.call("DELETE", kept)
    assert [stack.stop(process) for process in running] == [0, 0]
    run("restore")
    up()
    assert stack.call("GET", kept)["status"] == "succeeded"
