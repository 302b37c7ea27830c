"""The source files that can affect a kernel, found by following import statements.

Compiled code holds a copy of every kernel that it calls and of every constant that it reads. Those
come from its own module, or from one that this imports, directly or not. The statements are found
by pattern, because parsing the files would take longer than loading the kernels does.
"""

import hashlib
import os
import re
import sys
import time
from collections.abc import Iterator
from functools import cache
from importlib.machinery import ModuleSpec
from importlib.util import resolve_name
from pathlib import Path

#: These speak to the machine and to MPI. They hold no kernel and no constant for one to read.
BYSTANDERS = frozenset(
    f"sinkeq.linsolve.{name}"
    for name in ("runtime.cores", "runtime.memory", "runtime.threads", "mpi.crew", "mpi.vectors")
)
_STARTED = time.time()
_IMPORT = re.compile(
    r"[\n;:][ \t]*+(?:from[ \t]+([\w.]+)[ \t]+)?import\b[ \t]*(\([^)]*\)|[\w.*, \t]+)"
)
_FOR_TYPES = re.compile(r"\nif (?:\w+\.)?TYPE_CHECKING:(?:\n(?:[ \t].*)?)*(?=\n|$)")
_COMMENT = re.compile(r"#.*")


def fingerprint(path: str, package: str) -> str | None:
    """A digest of the file `path`, a module of `package`, and of the files that it imports.

    It is None if one of them cannot be read, or has changed while this process ran: the file may
    then differ from the code that was loaded from it.
    """
    try:
        files = _closure(path, package)
        for status in map(os.stat, files):
            if any(_STARTED < when <= time.time() for when in (status.st_mtime, status.st_ctime)):
                return None
    except (OSError, ImportError, KeyError):
        return None
    return hashlib.sha256(b"".join(map(_digest, files))).hexdigest()


@cache
def _closure(path: str, package: str) -> list[str]:
    """`path` and the files that it imports, directly or not, but for the `BYSTANDERS`."""
    files, waiting = {path: None}, [(path, package)]
    while waiting:
        for spec in _imported(*waiting.pop()):
            if (file := str(spec.origin)) not in files and spec.name not in BYSTANDERS:
                files[file] = None
                if _related(spec, package):
                    waiting.append((file, spec.parent or ""))
    return list(files)


def _related(spec: ModuleSpec, package: str) -> bool:
    """Whether to follow a module's imports too. A library's, such as NumPy's, are hundreds."""
    projects = ("sinkeq", package.partition(".")[0])
    return spec.name.partition(".")[0] in projects or _uses_sinkeq(spec.origin)


@cache
def _uses_sinkeq(path: str) -> bool:
    return b"sinkeq" in _bytes(path)


@cache
def _imported(path: str, package: str) -> list[ModuleSpec]:
    """The modules from which the file takes names when it runs."""
    text = _text(path)
    found = [spec for spec, _ in _statements(_FOR_TYPES.sub("", text), package)]
    # A module with `__getattr__` loads its names late, and lists their homes for type checkers.
    for spec in list(found):
        if _related(spec, package) and "\ndef __getattr__" in (lazy := _text(spec.origin)):
            listed = _statements("".join(_FOR_TYPES.findall(lazy)), spec.parent or "")
            found += [home for home, name in listed if name in text]
    return found


def _statements(text: str, package: str) -> Iterator[tuple[ModuleSpec, str]]:
    """For each name that `text` imports, the module that it comes from, and the name."""
    for origin, names in _IMPORT.findall(text):
        if origin.startswith(".") and package:
            origin = resolve_name(origin, package)
        for words in filter(None, map(str.split, names.strip("()").split(","))):
            if origin:
                specs = [_find(f"{origin}.{words[0]}") or _find(origin)]
            else:  # `import a.b` binds a.
                specs = [_find(words[0]), _find(words[0].partition(".")[0])]
            for spec in specs:
                if spec and str(spec.origin).endswith(".py"):
                    yield spec, words[-1]


@cache
def _find(name: str) -> ModuleSpec | None:
    """Where a module is, whether or not it is loaded. This imports nothing."""
    if name.partition(".")[0] in sys.stdlib_module_names or name.startswith("."):
        return None
    loaded: ModuleSpec | None = getattr(sys.modules.get(name), "__spec__", None)
    if loaded:
        return loaded
    folders = None
    if parent := name.rpartition(".")[0]:
        folders = outer.submodule_search_locations if (outer := _find(parent)) else None
        if not folders:
            return None
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return next(filter(None, (finder.find_spec(name, folders, None) for finder in finders)), None)


@cache
def _text(path: str) -> str:
    """The file's code, without comments and with continued lines joined."""
    text = "\n" + _bytes(path).decode("utf-8-sig", "replace").replace("\r\n", "\n")
    return _COMMENT.sub("", text).replace("\\\n", " ")


@cache
def _digest(path: str) -> bytes:
    return hashlib.sha256(_bytes(path)).digest()


@cache
def _bytes(path: str) -> bytes:
    return Path(path).read_bytes()
