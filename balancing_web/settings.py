"""Settings, all from the environment. docs/deployment.md lists the variables."""

import os
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

from kombu import Queue

from apps.kit.assets import ASSETS_DIR
from balancing_web import __version__, environment

VERSION = __version__
PACKAGE_DIR = Path(__file__).resolve().parent
DATA_DIR = environment.data_dir()
SECRET_KEY = environment.secret_key(DATA_DIR)
DEBUG = os.environ.get("BALANCING_DEBUG") == "1"
DATABASES = {"default": environment.database(DATA_DIR)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

PUBLIC_URL = os.environ.get("BALANCING_URL", "").rstrip("/")
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *filter(None, [urlsplit(PUBLIC_URL).hostname])]
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL] if PUBLIC_URL else []
SESSION_COOKIE_NAME = "balancing_session"  # other applications on this host use the default names
CSRF_COOKIE_NAME = "balancing_csrf"
CSRF_FAILURE_VIEW = "apps.kit.refusals.stale_form"
SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = PUBLIC_URL.startswith("https://")
SECURE_REDIRECT_EXEMPT = [r"^health/$"]
SECURE_HSTS_SECONDS = 365 * 24 * 3600 if SECURE_SSL_REDIRECT else 0
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = SECURE_SSL_REDIRECT
TRUSTED_PROXY = os.environ.get("BALANCING_TRUSTED_PROXY") or "127.0.0.1"

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "apps.accounts",
    "apps.datasets",
    "apps.networks",
    "apps.bids",
    "apps.microgrids",
    "apps.scenarios",
    "apps.runs",
    "apps.uploads",
    "apps.dashboards",
    "apps.api",
    "balancing_web",  # for its commands
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "balancing_web.middleware.content_security_policy",
    "balancing_web.middleware.answer_health",
    "balancing_web.middleware.compress_static",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "balancing_web.middleware.access_log",
    "balancing_web.middleware.refuse_unreadable",
    "balancing_web.middleware.explain_wrong_method",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "balancing_web.middleware.SignInRequired",
    "balancing_web.middleware.workspace_clock",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]
ROOT_URLCONF = "balancing_web.urls"
WSGI_APPLICATION = "balancing_web.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [ASSETS_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "builtins": ["apps.kit.tags"],
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "apps.accounts.access.workspace_context",
            ],
        },
    }
]
FORM_RENDERER = "apps.kit.forms.Renderer"
LANGUAGE_CODE = "en-gb"
TIME_ZONE = "UTC"
USE_I18N = False

STATIC_URL = "/static/"
_plotly = find_spec("plotly")
assert _plotly and _plotly.origin
STATICFILES_DIRS = [ASSETS_DIR / "static", ("plotly", Path(_plotly.origin).parent / "package_data")]
WHITENOISE_USE_FINDERS = True  # served from where they are installed, so there is no collectstatic step
WHITENOISE_MAX_AGE = 0 if DEBUG else 600

LOGIN_URL = LOGOUT_REDIRECT_URL = "sign-in"
LOGIN_REDIRECT_URL = "home"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
DATA_UPLOAD_MAX_MEMORY_SIZE = 32 * 2**20  # forms and JSON; files have the limits of workers.tables.limits
DATA_UPLOAD_MAX_NUMBER_FILES = 1000

# `apps.runs` serves the apps above it, which it may not import. These two settings tell it where they are.
DASHBOARDS_PACKAGE = "apps.dashboards"
# Each does a part's work outside any transaction, and returns the function that stores its outcome.
JOB_HANDLERS = {
    "run": "apps.runs.steps:perform",
    "detail": "apps.runs.details:perform",
    "download": "apps.runs.downloads:perform",
    "upload": "apps.uploads.services:perform",
}

# A part whose heartbeat is this old is given to another worker, at most this many times.
STALE_AFTER_S = environment.positive_number("BALANCING_STALE_AFTER_S") or 30.0
HEARTBEAT_S = 1.0
MAX_ATTEMPTS = 3

environment.check_memory_limit()

# None keeps them for ever.
KEEP_RUNS_DAYS = environment.positive_number("BALANCING_KEEP_RUNS_DAYS")
KEEP_UPLOADS_DAYS = environment.positive_number("BALANCING_KEEP_UPLOADS_DAYS")

CELERY_BROKER_URL = os.environ.get("CELERY_BROKER_URL") or "filesystem://"
CELERY_TASK_DEFAULT_QUEUE = "balancing"
CELERY_BROKER_TRANSPORT_OPTIONS: dict[str, object] = {}
if CELERY_BROKER_URL == "filesystem://":
    (DATA_DIR / "queue" / "control").mkdir(parents=True, exist_ok=True)
    CELERY_BROKER_TRANSPORT = "balancing_web.broker:Transport"
    CELERY_BROKER_TRANSPORT_OPTIONS = {
        "data_folder_in": str(DATA_DIR / "queue"),
        "data_folder_out": str(DATA_DIR / "queue"),
        "control_folder": str(DATA_DIR / "queue" / "control"),
        "polling_interval": 0.1,
    }
elif CELERY_BROKER_URL.startswith("redis"):
    CELERY_BROKER_TRANSPORT_OPTIONS = {"socket_connect_timeout": 2, "socket_timeout": 5}
elif "amqp" in urlsplit(CELERY_BROKER_URL).scheme:
    # RabbitMQ drops a worker whose messages wait long behind its parts. They hold no work, so none is acknowledged.
    CELERY_TASK_QUEUES = [Queue(CELERY_TASK_DEFAULT_QUEUE, no_ack=True)]
CELERY_BROKER_CONNECTION_TIMEOUT = 2
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_ENABLE_REMOTE_CONTROL = False
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
CELERY_WORKER_MAX_MEMORY_PER_CHILD = 1_500_000  # KiB; replaced after its task, which gives the memory back

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "apps.api.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PARSER_CLASSES": [
        "apps.api.protocol.BoundedJSONParser",
        "rest_framework.parsers.MultiPartParser",
        "rest_framework.parsers.FormParser",
    ],
    "DEFAULT_CONTENT_NEGOTIATION_CLASS": "apps.api.protocol.AlwaysJSON",
    "DEFAULT_PAGINATION_CLASS": "apps.api.protocol.Pagination",
    "DEFAULT_THROTTLE_CLASSES": ["rest_framework.throttling.UserRateThrottle"],
    "DEFAULT_THROTTLE_RATES": {"user": environment.api_rate()},
    "DEFAULT_SCHEMA_CLASS": "apps.api.schema.Schema",
    "EXCEPTION_HANDLER": "apps.api.errors.handle",
    "URL_FORMAT_OVERRIDE": None,
}
SPECTACULAR_SETTINGS = {
    "TITLE": "balancing-web",
    "DESCRIPTION": "Upload a case, start a run, poll it and fetch its results. Create a token on the Account page.",
    "VERSION": "1",
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SERVE_INCLUDE_SCHEMA": False,
    "SERVE_PERMISSIONS": ["rest_framework.permissions.IsAuthenticated"],
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": [],
}

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"line": {"format": "{asctime} {levelname} {name}[{process}] {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "kombu.connection": {"level": "ERROR"},  # it warns that the folder broker has no host name
        "waitress.queue": {"level": "ERROR"},
        "apps": {"level": environment.log_level() or "INFO"},
        "workers": {"level": environment.log_level() or "WARNING"},
        "balancing_web": {"level": environment.log_level() or "INFO"},
    },
}
