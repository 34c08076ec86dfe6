"""Released modules of this package that have moved. They still import; new code uses the new names."""

import sys
from importlib.machinery import ModuleSpec

MODULES = {
    "balancing_web.downloads": "apps.kit.downloads",
    "balancing_web.forms": "apps.kit.forms",
    "balancing_web.pages": "apps.kit.form_pages",
    "balancing_web.refusals": "apps.kit.refusals",
    "balancing_web.tags": "apps.kit.tags",
}


class _Finder:
    """Calls on `workers.aliases` only when it must, as `--help` is to load nothing of the engine."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in MODULES:
            return None
        from workers.aliases import alias_spec

        return alias_spec(name, MODULES[name])


sys.meta_path.append(_Finder())
