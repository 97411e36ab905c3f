"""What tells one lotsim from another. A version number misses edits and unreleased commits."""

from collections.abc import Iterable
from hashlib import blake2b
from importlib.resources import files
from pathlib import Path

from lotsim.sim.version import __version__


def digest_of(folders: Iterable[Path]) -> str:
    """Of the source and model files in these folders, the same on every operating system."""
    digest = blake2b(digest_size=6)
    for folder in folders:
        sources = [path for kind in ("*.py", "*.toml") for path in folder.rglob(kind)]
        for name in sorted(path.relative_to(folder).as_posix() for path in sources):
            if "/." not in f"/{name}":  # Editors leave hidden copies.
                digest.update(name.encode() + (folder / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


_FOLDERS = [Path(str(files("lotsim") / name)) for name in ("sim", "models", "experiments")]

# Read once, so that a worker which outlives an upgrade still answers for the code that it runs.
CODE = f"{__version__} (code {digest_of(_FOLDERS)})"
