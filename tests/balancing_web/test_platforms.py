"""What differs between machines: Windows, two addresses for one name, a folder's own modules."""

import ast
import gzip
import socket
import subprocess
import sys

import pytest

from balancing_web import cli, environment, server
from tests.support import ROOT

POSIX_MODULES = {"fcntl", "grp", "posix", "pty", "pwd", "resource", "syslog", "termios"}
POSIX_NAMES = {
    "os": "fork forkpty killpg setsid getpgid getuid geteuid nice sysconf wait4 waitid statvfs uname mkfifo chown",
    "signal": "SIGHUP SIGKILL SIGALRM SIGUSR1 SIGUSR2 SIGPIPE SIGCHLD SIGQUIT alarm setitimer pthread_sigmask",
    "select": "poll epoll",
}
WITHOUT_SERVER = [
    file
    for pattern in ("workers/**/*.py", "apps/**/*.py", "balancing_web/library/*.py", "balancing_web/[_acls]*.py")
    for file in ROOT.glob(pattern)
    if file.relative_to(ROOT).as_posix() not in ("balancing_web/celery.py", "balancing_web/supervisor.py")
]


def posix_only(source):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names):
                yield from {alias.name for alias in names} & POSIX_MODULES
            case ast.ImportFrom(module, names):
                yield from {module} & POSIX_MODULES
                yield from {alias.name for alias in names} & set(POSIX_NAMES.get(module, "").split())
            case ast.Attribute(ast.Name(module), name) if name in POSIX_NAMES.get(module, "").split():
                yield name
            case ast.keyword("preexec_fn" | "start_new_session" | "pass_fds" as name):
                yield name


def test_only_the_servers_processes_name_anything_that_windows_lacks():
    assert "SIGHUP" in posix_only((ROOT / "balancing_web/supervisor.py").read_text())
    assert [(file.name, name) for file in WITHOUT_SERVER for name in posix_only(file.read_text())] == []


@pytest.mark.parametrize("command", cli.SERVERS)
def test_on_windows_the_server_points_to_wsl(command, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["balancing-web", command])
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(SystemExit, match="WSL"):
        cli.main()


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a second loopback address")
def test_a_host_with_two_addresses_is_served_on_both(monkeypatch):
    resolve = socket.getaddrinfo
    both = ("127.0.0.1", "127.0.0.2")
    monkeypatch.setattr(socket, "getaddrinfo", lambda _, *rest: [resolve(host, *rest)[0] for host in both])
    listening = server.listen("localhost", 0, threads=1)
    assert [address.rpartition(":")[0] for address in server.addresses(listening)] == [f"http://{h}" for h in both]
    listening.close()


def test_a_module_that_hides_the_engine_from_a_script_is_named(tmp_path):
    (tmp_path / "workers.py").touch()
    script = f"import sys; sys.path.append({str(ROOT)!r}); import balancing_web; balancing_web.solve"
    done = subprocess.run([sys.executable, "-E", "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert "workers.py hides the package `workers`" in done.stderr


def test_scripts_are_sent_compressed_to_whoever_takes_that(client):
    address = "/static/plotly/plotly.min.js"
    plain = client.get(address, headers={"Accept-Encoding": "gzip;q=0"})
    whole = plain.getvalue()
    assert "Content-Encoding" not in plain
    for _ in range(2):
        small = client.get(address, headers={"Accept-Encoding": "gzip, br"})
        sent = small.getvalue()
        assert (small["Content-Encoding"], small["Vary"]) == ("gzip", "Accept-Encoding")
        assert gzip.decompress(sent) == whole and int(small["Content-Length"]) == len(sent) < len(whole) / 3
    assert client.get(address, headers={"Accept-Encoding": "gzip", "If-None-Match": small["ETag"]}).status_code == 304


def test_only_the_health_check_answers_under_any_name(client, db):
    assert client.get("/health/", headers={"Host": "balancing_web_1:8000"}).json()["database"]
    assert client.get("/sign-in/", headers={"Host": "balancing_web_1:8000"}).status_code == 400


@pytest.mark.parametrize(
    ("name", "value", "read"),
    [
        ("BALANCING_KEEP_RUNS_DAYS", "30d", lambda: environment.positive_number("BALANCING_KEEP_RUNS_DAYS")),
        ("BALANCING_MEMORY_GB", "16GB", environment.check_memory_limit),
        ("BALANCING_LOG_LEVEL", "loud", environment.log_level),
        ("BALANCING_API_RATE", "100", environment.api_rate),
        ("DATABASE_URL", "postgress://me:secret@host/name", lambda: environment.database(ROOT)),
    ],
)
def test_a_wrong_variable_is_named_and_an_empty_one_is_unset(name, value, read, monkeypatch):
    monkeypatch.delenv(name, raising=False)
    unset = read()
    monkeypatch.setenv(name, "")
    assert read() == unset
    monkeypatch.setenv(name, value)
    with pytest.raises(environment.BadVariable, match=name) as refusal:
        read()
    assert "secret" not in str(refusal.value)
