"""The Celery application. `balancing_web.celery` runs it as a worker.

Celery puts the current folder first on the path, in two places. A user's `workers.py` there would shadow the package.
"""

import sys
from types import ModuleType
from typing import Any

from celery import Celery
from celery.loaders.app import AppLoader


class Loader(AppLoader):
    def import_from_cwd(self, module: str, imp: Any = None, package: str | None = None) -> ModuleType:
        return self.import_module(module, package)


_path = sys.path.copy()
app = Celery("balancing_web", loader=f"{__name__}:Loader", include=["apps.runs.tasks"])
sys.path[:] = _path
app.config_from_object("django.conf:settings", namespace="CELERY")
