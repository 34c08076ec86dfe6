from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand, CommandParser

from apps.accounts import services
from apps.accounts.sign_in import link_for


class Command(BaseCommand):
    help = "Print a link that signs a user in, creating the user if need be. It also serves for a lost password."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username", nargs="?", default=services.LOCAL_USER)
        parser.add_argument("--port", type=int, default=8000, help="of the local server, unless BALANCING_URL is set")
        parser.add_argument("--forget-password", action="store_true", help="so that the user can set a new one")
        parser.add_argument("--may-invite", action="store_true", help="let the user's invitations make accounts")

    def handle(self, *args: Any, username: str, port: int, forget_password: bool, **options: Any) -> None:
        user = services.ensure_user(username)
        if options.get("may_invite"):
            services.allow_inviting_newcomers(user)
        if forget_password:
            user.set_unusable_password()
            user.save()
        self.stdout.write((settings.PUBLIC_URL or f"http://127.0.0.1:{port}") + link_for(user))
