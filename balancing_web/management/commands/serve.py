from typing import Any

from django.core.management import call_command
from django.core.management.base import BaseCommand, CommandParser

from apps.accounts import services as accounts
from apps.accounts.sign_in import link_for
from apps.scenarios.bundled import load_examples_once
from balancing_web.arguments import PURPOSES, add_serve
from balancing_web.server import listen, serve_in_background
from balancing_web.supervisor import Supervisor, stop_on_signals


class Command(BaseCommand):
    help = PURPOSES["serve"]

    def add_arguments(self, parser: CommandParser) -> None:
        add_serve(parser)

    def handle(self, *args: Any, port: int, jobs: int, no_examples: bool, **options: Any) -> None:
        server = listen("127.0.0.1", port)
        call_command("migrate", verbosity=0)
        user = accounts.ensure_user(accounts.LOCAL_USER)
        if not no_examples:
            load_examples_once(accounts.own_workspace(user).workspace)
        stop = stop_on_signals()
        serve_in_background(server)
        link = f"http://127.0.0.1:{server.effective_port}{link_for(user)}"
        self.stdout.write(
            f"\nbalancing-web is running. This link signs you in, once:\n\n  {link}\n\nCtrl-C stops it.\n"
        )
        self.stdout.flush()
        Supervisor(jobs).run(stop)
        server.task_dispatcher.shutdown(timeout=2)
