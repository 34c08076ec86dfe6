"""A database that is down or frozen, an impatient broker, and a cluttered folder."""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import kombu
import pytest

from tests.apps import market
from tests.stack import free_port, wait_for


@pytest.mark.parametrize("command", [["serve", "--port", "0"], ["migrate"], ["sign_in_link"], ["backup", "file"]])
def test_a_database_that_is_down_is_told_in_a_line(new_stack, command):
    stack = new_stack(DATABASE_URL=f"postgres://me:secret@127.0.0.1:{free_port()}/balancing")
    [told] = stack.refusal(*command).splitlines()
    assert "balancing on 127.0.0.1 cannot be used" in told and "refused" in told and "secret" not in told


def test_so_is_one_that_has_not_been_migrated(new_stack, database_url):
    assert new_stack(database_url).refusal("sign_in_link").endswith("Run `balancing-web migrate` first.")


def test_health_answers_while_a_frozen_database_holds_every_thread(new_stack):
    with socket.create_server(("127.0.0.1", 0)) as frozen, ExitStack() as visitors:
        stack = new_stack(DATABASE_URL=f"postgres://me@127.0.0.1:{frozen.getsockname()[1]}/name?connect_timeout=600")
        stack.start("web", "--host", "localhost", "--port", stack.port, "--threads", 2)
        wait_for(lambda: "Listening" in stack.log.read_text(), "the server")
        for _ in range(3):
            visitor = visitors.enter_context(socket.create_connection(("127.0.0.1", stack.port)))
            visitor.sendall(b"GET /api/v1/runs/ HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer bw_any\r\n\r\n")
        for _ in range(2):
            answer = stack.api.get(f"{stack.url}/health/", headers={"Host": "web:8000"}, timeout=60)
            assert answer.status_code == 503
            assert answer.json() == {"status": "failing", "database": False, "broker": True, "workers": 0}


def test_modules_in_the_current_folder_do_not_shadow_the_workers(new_stack):
    stack = new_stack(BALANCING_DATA_DIR="data", DATABASE_URL="sqlite:///here.sqlite3")
    for name in ("workers", "apps", "pyomo", "highspy", "xlsxwriter"):
        (stack.folder / f"{name}.py").write_text("raise SystemExit('a file of the user was run')")
    stack.serve("--no-examples", "--jobs", 1)
    stack.authorise()
    stack.solved_market()
    assert "a file of the user" not in stack.log.read_text()


@pytest.fixture
def impatient_rabbitmq():
    """A node of its own, which waits one second for an acknowledgement and not half an hour."""
    # Debian's command on the path runs only the system's node.
    server = shutil.which("rabbitmq-server", path=f"/usr/lib/rabbitmq/bin:{os.environ['PATH']}")
    assert server, "This test needs rabbitmq-server."
    with tempfile.TemporaryDirectory() as folder:
        port, mapper_port = free_port(), free_port()
        settings = f"listeners.tcp.1 = 127.0.0.1:{port}\nconsumer_timeout = 1000\n"
        Path(folder, "rabbitmq.conf").write_text(settings)
        erlang = "-rabbit channel_tick_interval 250 -kernel inet_dist_use_interface {127,0,0,1}"
        places = {
            "CONFIG_FILE": "rabbitmq.conf",
            "MNESIA_BASE": "data",
            "LOG_BASE": "log",
            "ENABLED_PLUGINS_FILE": "no",
        }
        variables = {f"RABBITMQ_{name}": f"{folder}/{place}" for name, place in places.items()}
        variables |= {"RABBITMQ_NODENAME": "test@localhost", "RABBITMQ_DIST_PORT": str(free_port()), "HOME": folder}
        variables |= {"ERL_EPMD_PORT": str(mapper_port), "ERL_EPMD_ADDRESS": "127.0.0.1"}
        variables["RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS"] = erlang
        quiet = {"env": os.environ | variables, "stdout": subprocess.DEVNULL, "start_new_session": True, "cwd": folder}
        processes = [subprocess.Popen([program], **quiet) for program in ("epmd", server)]
        url = f"amqp://guest:guest@127.0.0.1:{port}/"

        def listening():
            assert processes[-1].poll() is None, "RabbitMQ did not start."
            with suppress(OSError, kombu.exceptions.OperationalError), kombu.Connection(url) as connection:
                return connection.ensure_connection(max_retries=0)

        try:
            wait_for(listening, "RabbitMQ", every_s=0.5)
            yield url
        finally:
            for process in processes:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def test_messages_may_wait_behind_long_parts_beyond_rabbitmqs_patience(impatient_rabbitmq, new_stack):
    stack = new_stack(CELERY_BROKER_URL=impatient_rabbitmq)
    stack.serve("--no-examples", "--jobs", 1)
    stack.authorise()
    hard = {"scenario": stack.market(**market.hard_to_clear()), "options": {"time_limit_s": 3600}}
    runs = [f"runs/{stack.call('POST', 'runs/', json=hard)['id']}/" for _ in range(4)]  # twice the processes
    time.sleep(4)
    for run in runs:
        assert stack.call("POST", f"{run}cancel/")["status"] == "cancelled"
    stack.solved_market()
    assert "PRECONDITION_FAILED" not in stack.log.read_text() and "starting it again" not in stack.log.read_text()
