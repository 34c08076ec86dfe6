"""Keeps released names importable once they have moved. Each top-level package lists its own in `released.py`.

Only an import hook can do that from one place, without a stub file for each module that is gone.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

Decorator = Callable[[Any], Any]


def keep(
    modules: Mapping[str, str],
    names: Mapping[str, Mapping[str, str]],
    members: Mapping[str, Mapping[str, Mapping[str, Any]]],
    arguments: Mapping[str, Mapping[str, Decorator]],
) -> None:
    """Install the hook.

    Args:
        modules: the new name of each module that has moved. Both names give the same module.
        names: for a present module, each name that has left it and where that is now, as "module:name".
        members: for a present module and a class in it, the properties and methods to put back.
        arguments: for a present module and a function or class in it, what makes that take its old arguments too.
    """
    sys.meta_path.insert(0, _Finder(modules, names, members, arguments))


def keyword(old: str, new: str) -> Decorator:
    """For a parameter that has been renamed."""

    def decorate(function: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(function)
        def either(*args: Any, **kwargs: Any) -> Any:
            return function(*args, **{new if name == old else name: value for name, value in kwargs.items()})

        return either

    return decorate


def alias_spec(old: str, new: str) -> ModuleSpec:
    """What makes an import of `old` give the module `new`."""
    return ModuleSpec(old, _AliasLoader(new))  # type: ignore[arg-type]


class _Finder:
    def __init__(self, modules: Mapping[str, str], *by_module: Mapping[str, Any]) -> None:
        self.modules = modules
        self.by_module = by_module

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in self.modules:
            return alias_spec(name, self.modules[name])
        changes = [table.get(name, {}) for table in self.by_module]
        spec = PathFinder.find_spec(name, path) if any(changes) else None
        if spec and spec.origin:
            spec.loader = _RestoringLoader(name, spec.origin, *changes)
        return spec


class _AliasLoader:
    def __init__(self, new: str) -> None:
        self.new = new

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.new)


class _RestoringLoader(SourceFileLoader):
    def __init__(
        self,
        name: str,
        path: str,
        names: Mapping[str, str],
        members: Mapping[str, Any],
        arguments: Mapping[str, Decorator],
    ) -> None:
        super().__init__(name, path)
        self.names = names
        self.members = members
        self.arguments = arguments

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = self._moved
        for owner, members in self.members.items():
            for name, member in members.items():
                setattr(getattr(module, owner), name, member)
        for name, decorate in self.arguments.items():
            found = getattr(module, name)
            holder, attribute = (found, "__init__") if isinstance(found, type) else (module, name)
            setattr(holder, attribute, decorate(getattr(holder, attribute)))

    def _moved(self, name: str) -> Any:
        if name not in self.names:
            raise AttributeError(f"module {self.name!r} has no attribute {name!r}")
        return resolve_name(self.names[name])
