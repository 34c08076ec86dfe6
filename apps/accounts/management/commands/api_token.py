from typing import Any

from django.contrib.auth.models import User
from django.core.management.base import BaseCommand, CommandError, CommandParser

from apps.accounts import services


class Command(BaseCommand):
    help = "Create an API token for a user and print it."

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("username", nargs="?", default=services.LOCAL_USER)
        parser.add_argument("--name", default="Command line", help="how the Account page lists it")

    def handle(self, *args: Any, username: str, name: str, **options: Any) -> None:
        user = User.objects.filter(username=username).first()
        if user is None:
            raise CommandError(f"There is no user {username!r}. The command sign_in_link creates one.")
        self.stdout.write(services.create_token(user, name[:100])[1])
