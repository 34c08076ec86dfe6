"""Settings, routes and processes of the application."""

from balancing_web import released  # noqa: F401
