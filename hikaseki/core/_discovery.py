import pkgutil
from importlib import import_module
from types import ModuleType


def import_modules_of(package: str) -> list[ModuleType]:
    """Loads a package's modules, so that a new screen or kind of file needs no line in a list."""
    found = pkgutil.iter_modules(import_module(package).__path__, f"{package}.")
    return [import_module(module.name) for module in found]
