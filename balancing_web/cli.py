"""The `balancing-web` command, and `manage.py`."""

import gc
import os
import sys


def configure() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "balancing_web.settings")
    # Parallelism is by process; threads inside each would only compete for the same cores.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def main() -> None:
    configure()
    if sys.argv[1:2] == ["solve"]:
        del os.environ["DJANGO_SETTINGS_MODULE"]  # it needs no database, data folder or secret key
        gc.disable()
        from balancing_web.management.commands.solve import Command

        gc.freeze()  # what is imported stays, so no collection need walk it
        gc.set_threshold(20_000)  # a model is thousands of objects, which all live until it is compiled
        gc.enable()
        Command().run_from_argv(sys.argv)
        return
    from django.core.management import execute_from_command_line

    execute_from_command_line(sys.argv)
