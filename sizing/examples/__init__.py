"""Built-in example studies, which run offline."""

import os
from importlib import resources
from pathlib import Path

from problems.base.errors import InputError, nearest

EXAMPLES = ("plant", "battery", "commercial", "site", "household", "industrial", "tender", "island")


def example_text(name: str) -> str:
    if name not in EXAMPLES:
        raise InputError(f"there is no example {name!r}; {nearest(name, EXAMPLES)}")
    return resources.files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")


def init(example: str = "plant", *, out: str | os.PathLike[str] = ".") -> Path:
    """Write a built-in example as a commented study file in the folder `out`, and return its path."""
    text, path = example_text(example), Path(out)
    path = path if path.suffix == ".toml" else path / f"{example}.toml"
    if path.exists():
        raise InputError(f"{path} exists already; move it, or name another folder with --out")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    return path
