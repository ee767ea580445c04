"""What a program written against Hikaseki may rely on, and what of it a later version breaks.

A surface maps a description of each thing to its arguments, or to None if it takes none. Run as a
script on a release's code, this writes that release's surface, so it may use only released names.
"""

import ast
import dis
import hashlib
import inspect
import json
import logging
import pkgutil
import re
import sys
from importlib import import_module
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import django
from django.apps import apps
from django.core.management import get_commands, load_command_class
from django.urls import URLPattern, get_resolver

GONE = object()


class Argument(NamedTuple):
    name: str  # "*" and "**" stand for any further arguments
    required: bool = False
    position: int | None = None
    by_name: bool = True


def arguments_of(function, *, skip=0):
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return None
    if skip and parameters and parameters[0].kind is not parameters[0].VAR_POSITIONAL:
        del parameters[0]
    arguments = []
    for position, each in enumerate(parameters):
        if rest := {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind):
            arguments.append(Argument(rest))
        else:
            place = None if each.kind is each.KEYWORD_ONLY else position
            by_name = each.kind is not each.POSITIONAL_ONLY
            arguments.append(Argument(each.name, each.default is each.empty, place, by_name))
    return arguments


def broken_calls(released, today):
    """Why a call that suited the released arguments would not suit today's."""
    released, today = ([Argument(*each) for each in side] for side in (released, today))
    by_name = {each.name: each for each in today}
    by_position = {each.position: each for each in today}
    always_given = set()
    for old in released:
        new = by_name.get(old.name) if old.by_name else by_position.get(old.position)
        if new is None:
            is_passed_on = "**" in by_name and (old.position is None or "*" in by_name)
            if not is_passed_on or old.name == "*":
                yield f"no longer takes {old.name}"
        elif old.position not in (None, new.position):
            yield f"has moved {old.name} from place {old.position + 1} (add new ones last)"
        elif old.by_name and not new.by_name:
            yield f"no longer takes {old.name} by name"
        if new and old.required:
            always_given.add(new.name)
    for new in today:
        if new.required and new.name not in always_given:
            yield f"now requires {new.name}"


def breaks(released, find):
    """`find` gives today's arguments of a released thing, or GONE."""
    found, gone = [], set()
    for thing, arguments in sorted(released.items()):
        if (today := find(thing)) is GONE:
            if thing.rpartition(".")[0] not in gone:
                found.append(f"{thing} is gone")
            gone.add(thing)
        elif arguments is not None and today is None:
            found.append(f"{thing} can no longer be called")
        elif arguments is not None:
            found += [f"{thing} {why}" for why in broken_calls(arguments, today)]
    return found


# Python names, written as "module:Class.member".


def _modules(package):
    root = Path(import_module(package).__file__).parent
    for path in sorted(root.rglob("*.py")):
        parts = path.relative_to(root.parent).with_suffix("").parts
        parts = parts[:-1] if path.stem == "__init__" else parts
        if "migrations" not in parts:
            yield import_module(".".join(parts))


def python_surface(package):
    surface = {}
    for module in _modules(package):
        if "._" in module.__name__:
            continue
        tree = ast.parse(Path(module.__file__).read_bytes())
        offered = {*_defined_names(tree), *getattr(module, "__all__", ())}
        for name in offered & vars(module).keys():
            value = getattr(module, name)
            if name.startswith("_") or isinstance(value, logging.Logger):
                continue
            members = _members(value, package) if isinstance(value, type) else ()
            for dotted in (name, *(f"{name}.{member}" for member in members)):
                thing = f"{module.__name__}:{dotted}"
                surface[thing] = find_python_name(thing)
    return surface


def _defined_names(node):
    """Names that a module merely imports are not its own, unless written `import X as X`."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield child.name
        elif isinstance(child, ast.alias):
            yield from {child.name} & {child.asname}
        elif isinstance(child, ast.Name) and isinstance(child.ctx, ast.Store):
            yield child.id
        elif not isinstance(child, ast.For | ast.comprehension):
            yield from _defined_names(child)


def _members(cls, package):
    names = set()
    for base in cls.__mro__:
        if base.__module__.partition(".")[0] == package:
            names |= {*vars(base), *_instance_attributes(base)}
    # Meta and Media configure a framework, and no program calls them.
    public = {name for name in names if not name.startswith("_")} - {"Meta", "Media"}
    return {name for name in public if _member(cls, name) is not GONE}


def _instance_attributes(cls):
    code = getattr(vars(cls).get("__init__"), "__code__", None)
    steps = list(dis.get_instructions(code)) if code else []
    return {*inspect.get_annotations(cls)} | {
        step.argval
        for before, step in pairwise(steps)
        if step.opname == "STORE_ATTR" and "self" in str(before.argval)
    }


def _member(cls, name):
    member = inspect.getattr_static(cls, name, GONE)
    if member is GONE:
        is_set = any(name in _instance_attributes(base) for base in getattr(cls, "__mro__", ()))
        return None if is_set else GONE
    if isinstance(member, staticmethod | classmethod):
        return arguments_of(getattr(cls, name))
    return arguments_of(member, skip=1) if inspect.isfunction(member) else None


def find_python_name(thing):
    module, _, dotted = thing.partition(":")
    name, _, member = dotted.partition(".")
    try:
        value = getattr(import_module(module), name)
    except (ModuleNotFoundError, AttributeError):
        return GONE
    if member:
        return _member(value, member)
    return arguments_of(value) if callable(value) else None


# Everything that is reached by other means than an import.


def product_surface():
    root = Path(import_module("hikaseki").__file__).parent
    parts = (_models(), _commands(), _imports(), _exports(), _tasks(), _jobs(), _routes())
    return dict(pair for part in (*parts, _settings(root), _migrations(root)) for pair in part)


def _models():
    for model in apps.get_models():
        meta = model._meta
        if meta.app_config.name.startswith("hikaseki."):
            for field in (*meta.fields, *meta.many_to_many):
                yield f"field {meta.label}.{field.name}", None
            for codename, _label in meta.permissions:
                yield f"permission {meta.app_label}.{codename}", None


def _commands():
    for name, app in get_commands().items():
        if app.startswith("hikaseki."):
            actions = load_command_class(app, name).create_parser("hikaseki", name)._actions
            positional = [action for action in actions if not action.option_strings]
            arguments = [
                Argument(action.dest, action.required, place, by_name=False)
                for place, action in enumerate(positional)
            ]
            for action in actions:
                arguments += [Argument(flag, action.required) for flag in action.option_strings]
                for choice in action.choices or ():
                    yield f"command {name}: {choice} as {action.dest}", None
            yield f"command {name}", arguments


def _imports():
    from hikaseki.core.kinds import import_kinds

    for kind, resource in import_kinds().items():
        columns = resource.fields.items()
        yield f"import {kind}", [Argument(name, not column.optional) for name, column in columns]
        for name, column in columns:
            for heading in (column.header, *column.also):
                yield f"import {kind}: the heading {heading} for {name}", None


def _exports():
    from hikaseki.core.kinds import export_kinds

    for kind, export in export_kinds().items():
        yield f"export {kind}", [Argument(each.flag, each.required) for each in export.options]
        headers = enumerate(getattr(export(), "headers", ()))
        yield f"export {kind}: the header row", [Argument(h, position=i) for i, h in headers]


def _tasks():
    from hikaseki.config import celery_app

    celery_app.loader.import_default_modules()
    for name, task in celery_app.tasks.items():
        if task.__module__.startswith("hikaseki."):
            yield f"Celery task {name}", arguments_of(task.run)


def _jobs():
    """A queued job is stored as the path from which a worker will import it."""
    from hikaseki.core.jobs import JobFunction

    for module in _modules("hikaseki"):
        for name, value in vars(module).items():
            # Not isinstance, which would wake every lazy object.
            if issubclass(type(value), JobFunction):
                yield f"job {module.__name__}.{name}", arguments_of(value.function)


def _routes(entries=None, path="/", namespace=""):
    for entry in get_resolver().url_patterns if entries is None else entries:
        # The alternatives of a pattern may grow, as the admin's list of apps does.
        whole = path + re.sub(r"\(\?P(<\w+>)[^)]*\)", r"\1", str(entry.pattern))
        if not isinstance(entry, URLPattern):
            inner = f"{namespace}{entry.namespace}:" if entry.namespace else namespace
            yield from _routes(entry.url_patterns, whole, inner)
        else:
            yield f"route {whole}" + (f" named {namespace}{entry.name}" if entry.name else ""), None


def _settings(root):
    """A variable is read by a call that is given its name first."""
    for path in (root / "config").rglob("*.py"):
        for name in re.findall(r'\w\(\s*"([A-Z][A-Z0-9_]+)"', path.read_text("utf-8")):
            yield f"environment variable {name}", None


def _migrations(root):
    for path in root.glob("*/migrations/0*.py"):
        digest = hashlib.sha256(path.read_text("utf-8").encode()).hexdigest()[:12]
        yield f"the unedited text ({digest}) of {path.relative_to(root).as_posix()}", None


def _without_imported_jobs(surface):
    """A job is only ever stored under the module that defines it."""
    return {
        thing: arguments
        for thing, arguments in surface.items()
        if not thing.startswith("job ")
        or thing.startswith(f"job {pkgutil.resolve_name(thing[4:]).function.__module__}.")
    }


if __name__ == "__main__":
    django.setup()
    assert Path(import_module("hikaseki").__file__).is_relative_to(Path.cwd())
    python = python_surface("hikaseki")
    surfaces = {"python": python, "product": _without_imported_jobs(product_surface())}
    Path(sys.argv[1]).write_text(json.dumps(surfaces))
