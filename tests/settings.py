"""The product's settings, on a data folder that is thrown away."""

import atexit
import os
import shutil
import tempfile

os.environ["BALANCING_DATA_DIR"] = _folder = tempfile.mkdtemp(prefix="balancing-test-")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)

from balancing_web.settings import *  # noqa: E402, F403
from balancing_web.settings import DATABASES  # noqa: E402

if "sqlite" in DATABASES["default"]["ENGINE"]:
    DATABASES["default"]["TEST"] = {"NAME": f"{_folder}/test.sqlite3"}  # a file, for the heartbeat's thread to share
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
HEARTBEAT_S = 3600.0  # that thread cannot see into a test's transaction
WHITENOISE_AUTOREFRESH = True  # no scan of the static files for every test client
