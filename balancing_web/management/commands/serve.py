from typing import Any

from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandError, CommandParser

from apps.accounts import services as accounts
from apps.accounts.sign_in import link_for
from apps.scenarios.bundled import load_examples_once
from balancing_web.arguments import add_jobs
from balancing_web.server import listen, serve_in_background
from balancing_web.supervisor import Supervisor, stop_on_signals


class Command(BaseCommand):
    help = "Run everything on this machine: migrate, load the examples, start the web server and a worker."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("--port", type=int, default=8000, help="0 takes any free port")
        add_jobs(parser)
        parser.add_argument("--no-examples", action="store_true", help="load an example only when it is first run")

    def handle(self, *args: Any, port: int, jobs: int, no_examples: bool, **options: Any) -> None:
        server = listen("127.0.0.1", port)
        try:
            call_command("migrate", verbosity=0)
            user = accounts.ensure_user(accounts.LOCAL_USER)
            if not no_examples:
                load_examples_once(accounts.own_workspace(user).workspace)
        except KeyboardInterrupt:
            raise CommandError("Interrupted.", returncode=130) from None
        stop = stop_on_signals()
        serve_in_background(server)
        link = f"http://127.0.0.1:{server.effective_port}{link_for(user)}"
        self.stdout.write(f"\nbalancing-web is running. Open this link to sign in:\n\n  {link}\n\nCtrl-C stops it.\n")
        self.stdout.flush()
        Supervisor(jobs).run(stop)
        server.task_dispatcher.shutdown(timeout=2)
