"""Tokens, sent as `Authorization: Bearer …` or `Authorization: Token …`."""

from typing import Any

from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed

from apps.accounts.models import ApiToken
from apps.accounts.services import digest


class TokenAuthentication(BaseAuthentication):
    def authenticate(self, request: Any) -> tuple[Any, ApiToken] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() not in ("bearer", "token"):
            return None
        token = ApiToken.objects.select_related("user").filter(digest=digest(secret.strip())).first()
        if token is None or not token.user.is_active:
            raise AuthenticationFailed("This token is unknown or revoked. Create one on the Account page.")
        return token.user, token

    def authenticate_header(self, request: Any) -> str:
        return "Bearer"
