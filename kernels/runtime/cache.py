"""Compiled kernels on disk. The cache only saves time: whatever is wrong with it, the kernel is compiled anew.

Numba's own cache does not serve. It notices a change in a function's own file only, not in what that calls, it trusts
damaged files, and where it cannot write it fails or moves to a folder that we cannot name.

The cache lies in `NUMBA_CACHE_DIR`, or else in the user's cache folder, such as `~/.cache/sizing` or
`%LOCALAPPDATA%/sizing/Cache`. Its entries go by a hash of all kernel source, so any edit there compiles all kernels
again. Entries of other builds are deleted after 30 days without use, or when more than three builds are there.
"""

import hashlib
import logging
import os
import pickle
import re
import shutil
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs

from kernels.runtime.internals import allows

if allows("cache"):
    from numba.core.caching import NullCache
    from numba.core.compiler import CompileResult
    from numba.core.serialize import dumps
else:
    NullCache = object

_KERNELS = Path(__file__).parents[1]
_FOLDER_NAME = re.compile("sizing-[0-9a-f]{12}")
_OTHERS_KEPT = 3  # several installations may share one cache
_UNUSED_DAYS = 30
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def _build() -> str:
    """A hash of all that decides the machine code, but for the processor."""
    versions = sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__
    digest = hashlib.sha256(repr(versions).encode())
    for path in sorted(_KERNELS.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


_BUILD = _build()


def source_hash(file: str) -> str:
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()[:12]


def keep_on_disk(compiled: Any, name: str = "") -> Any:
    """`name` tells functions apart that share their module and their own name."""
    if allows("cache") and isinstance(getattr(compiled, "_cache", None), NullCache):
        compiled._cache = KernelCache(compiled.py_func, name)
    else:
        _say_once(f"Numba {numba.__version__} is too new for that", "Install an earlier release of Numba.")
    return compiled


class KernelCache(NullCache):  # type: ignore[misc]
    """One file for each function, signature and processor, which starts with a checksum of the rest."""

    def __init__(self, function: Callable[..., Any], name: str = "") -> None:
        self._name = name or f"{function.__module__}.{function.__qualname__}"

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        target_context.refresh()
        try:
            path = self._path(signature, target_context.codegen())
            content = path.read_bytes()
        except OSError:
            return None
        checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != _checksum(path, body):
            return None
        try:
            return CompileResult._rebuild(target_context, *pickle.loads(body))
        except ImportError:  # a user's strategy, on a worker that lacks its module
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        body = dumps(compiled._reduce())
        try:
            path = self._path(signature, compiled.codegen)
            _write_whole(path, _checksum(path, body) + body)
        except OSError as error:
            _say_once(error.strerror or str(error))

    def _path(self, signature: Any, codegen: Any) -> Path:
        key = f"{self._name} {signature} {codegen.magic_tuple()}"
        return _folder(numba.config.CACHE_DIR) / f"{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"


def _checksum(path: Path, body: bytes) -> bytes:
    return hashlib.sha256(f"{_BUILD} {path.name}".encode() + body).digest()


@cache
def _folder(chosen: str) -> Path:
    """This build's folder, marked as used. Its path is short, since Windows allows 260 characters."""
    root = Path(chosen).absolute() if chosen else platformdirs.user_cache_path("sizing", appauthor=False)
    if not root.is_absolute():
        raise OSError("there is no home folder")
    folder = root / f"sizing-{_BUILD}"
    with suppress(OSError):
        os.utime(folder)
    with suppress(OSError):
        clear_old_builds(folder)
    return folder


def clear_old_builds(current: Path) -> None:
    others = [path for path in current.parent.iterdir() if _FOLDER_NAME.fullmatch(path.name) and path != current]
    others.sort(key=lambda path: path.stat().st_mtime, reverse=True)
    for rank, path in enumerate(others):
        if rank >= _OTHERS_KEPT or time.time() - path.stat().st_mtime > _UNUSED_DAYS * 86_400:
            shutil.rmtree(path, ignore_errors=True)


def _write_whole(path: Path, content: bytes) -> None:
    """Other processes may read or write the same file meanwhile."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{uuid.uuid4().hex[:16]}.tmp")
    try:
        partial.write_bytes(content)
        with suppress(PermissionError):  # on Windows, when another process has just made the file and is reading it
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


@cache
def _say_once(cause: str, remedy: str = "Set NUMBA_CACHE_DIR to a folder that can be written.") -> None:
    logging.getLogger("sizing").warning(
        f"The compiled kernels cannot be kept ({cause}), so each run compiles them again. {remedy}"
    )
