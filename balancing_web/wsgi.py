"""The WSGI application."""

from django.core.wsgi import get_wsgi_application

from balancing_web.cli import configure

configure()
application = get_wsgi_application()
