"""The application as real processes, for browser, fault and load tests.

It runs on SQLite and the serverless broker. With DATABASE_URL set it gets a scratch database on that PostgreSQL
server, and with a Redis CELERY_BROKER_URL a Redis of its own, which a test may restart.
"""

import os
import signal
import socket
import subprocess
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import psycopg
import requests

ROOT = Path(__file__).parent.parent
MORE_LINKS = """
from apps.accounts import services, sign_in
user = services.ensure_user(services.LOCAL_USER)
print(*(sign_in.link_for(user) for _ in range(100)))
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=180, every_s=0.1):
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(requests.ConnectionError):
            if value := condition():
                return value
        time.sleep(every_s)
    raise AssertionError(f"Waited {seconds} s for {what}.")


class Stack:
    def __init__(
        self, folder, database_url=None, redis=None, command=(sys.executable, ROOT / "manage.py"), **variables
    ):
        self.command = command
        self.folder, self.port, self.processes = Path(folder), free_port(), []
        self.url = f"http://127.0.0.1:{self.port}"
        self.log = self.folder / "processes.log"
        self.server_url = os.environ.get("DATABASE_URL", "") if database_url is None else database_url
        redis = os.environ.get("CELERY_BROKER_URL", "").startswith("redis") if redis is None else redis
        self.redis_port = free_port() if redis else None
        self.database = f"stack_{uuid.uuid4().hex}"
        self.env = os.environ | {
            "BALANCING_DATA_DIR": str(self.folder / "data"),
            "DJANGO_SETTINGS_MODULE": "balancing_web.settings",
            "DATABASE_URL": self.server_url and urlsplit(self.server_url)._replace(path=f"/{self.database}").geturl(),
            "CELERY_BROKER_URL": f"redis://127.0.0.1:{self.redis_port}/0" if redis else "",
            **variables,
        }
        self._links = []
        self.api = requests.Session()
        self.api.trust_env = False

    def __enter__(self):
        self._on_server(f"CREATE DATABASE {self.database}")
        self.start_broker()
        return self

    def __exit__(self, *_):
        for process in reversed(self.processes):
            self.stop(process)
        self.api.close()
        self._on_server(f"DROP DATABASE {self.database} WITH (FORCE)")

    def _on_server(self, statement):
        if self.server_url:
            with psycopg.connect(self.server_url, autocommit=True) as connection:
                connection.execute(statement)

    def spawn(self, *command):
        with self.log.open("a") as log:
            options = {"cwd": self.folder, "env": self.env, "stdout": log, "stderr": log}
            self.processes.append(subprocess.Popen(list(map(str, command)), **options))
        return self.processes[-1]

    def start(self, *arguments):
        return self.spawn(*self.command, *arguments)

    def stop(self, process, how=signal.SIGTERM):
        process.send_signal(how)
        try:
            return process.wait(30)
        finally:
            process.kill()

    def manage(self, *arguments):
        """What a command prints."""
        done = self._run(arguments)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    def refusal(self, *arguments):
        """Why a command fails."""
        done = self._run(arguments)
        assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
        return done.stderr.strip()

    def _run(self, arguments):
        return subprocess.run(
            [*self.command, *arguments], cwd=self.folder, env=self.env, capture_output=True, text=True
        )

    def start_broker(self):
        if self.redis_port:
            self.broker = self.spawn("redis-server", "--bind", "127.0.0.1", "--port", self.redis_port, "--save", "")

    def lose_messages(self):
        if self.redis_port:
            self.stop(self.broker, signal.SIGKILL)
            self.start_broker()
        else:
            for message in (self.folder / "data" / "queue").glob("*.msg"):
                message.unlink(missing_ok=True)

    def serve(self, *options):
        """Start everything with the one command, and keep the link that it prints."""
        before = self.log.stat().st_size if self.log.exists() else 0
        process = self.start("serve", "--port", self.port, *options)

        def printed_link():
            assert process.poll() is None, self.log.read_text()
            return next((word for word in self.log.read_bytes()[before:].split() if b"/sign-in/" in word), None)

        self._links = [wait_for(printed_link, "the sign-in link").decode()]
        wait_for(lambda: self.health()["status"] == "ok", "the worker")
        return process

    @property
    def sign_in_link(self):
        """One that is unused: first the link that `serve` printed."""
        if not self._links:
            self._links = [self.url + path for path in self.manage("shell", "-v0", "--command", MORE_LINKS).split()]
        return self._links.pop()

    def authorise(self):
        """Give `api` the local user's token."""
        self.token = self.manage("api_token")
        self.api.headers["Authorization"] = f"Bearer {self.token}"

    def health(self):
        return self.api.get(f"{self.url}/health/").json()

    def call(self, method, path, **options):
        response = self.api.request(method, f"{self.url}/api/v1/{path}", **options)
        assert response.ok, f"{method} {path}: {response.status_code} {response.text[:500]}"
        return response.json() if "json" in response.headers.get("Content-Type", "") else response.content

    def ended(self, path, seconds=180, every_s=0.1):
        """A run or upload, once it is no longer queued or running."""

        def over():
            job = self.call("GET", path)
            return job if job["status"] not in ("queued", "running") else None

        return wait_for(over, f"{path} to end", seconds, every_s)

    def market(self, **changed):
        """The id of a new scenario of the two-zone market."""
        from tests.apps import market  # it needs Django's settings, which other users of a stack do without

        return self.call("POST", "scenarios/", files=[("file", item) for item in market.files(**changed).items()])["id"]

    def solved_market(self):
        """The path of a new run of it, which has succeeded."""
        run = f"runs/{self.call('POST', 'runs/', json={'scenario': self.market()})['id']}/"
        assert self.ended(run)["status"] == "succeeded"
        return run
