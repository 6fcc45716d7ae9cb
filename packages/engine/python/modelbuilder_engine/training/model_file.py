"""The tar in which a candidate's model is stored.

It holds `manifest.json`, `numbers.json` for the scorer, and under `model/` the files that Spark loads.
"""

import io
import json
import shutil
import tarfile
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any

from modelbuilder_engine.errors import UserError

SPARK_VERSION = version("pyspark")

_FORMAT = 1
_MANIFEST = "manifest.json"
_NUMBERS = "numbers.json"
_MODEL = "model"


def pack(folder: Path, manifest: dict[str, Any], numbers: list[Any] | None, target: Path) -> int | None:
    """Gives the size of the numbers, in bytes."""
    text = None if numbers is None else json.dumps(numbers, separators=(",", ":"), allow_nan=False).encode()
    about = {"format": _FORMAT, "spark_version": SPARK_VERSION, **manifest}
    with tarfile.open(target, "w") as tar:
        _add(tar, _MANIFEST, json.dumps(about).encode())
        if text is not None:
            _add(tar, _NUMBERS, text)
        for file in sorted(folder.rglob("*")):
            # Hadoop's checksums and markers would make up most of the files.
            if file.is_file() and not file.name.startswith((".", "_")):
                _add(tar, f"{_MODEL}/{file.relative_to(folder)}", file.read_bytes())
    return None if text is None else len(text)


def unpack(source: Path, folder: Path) -> tuple[dict[str, Any], list[Any] | None, Path]:
    """Gives the manifest, the numbers and Spark's folder. It writes only plain files inside `folder`."""
    with tarfile.open(source) as tar:
        for member in tar:
            name = PurePosixPath(member.name)
            inside = member.isfile() and not name.is_absolute() and ".." not in name.parts
            content = tar.extractfile(member) if inside else None
            if content is None:
                message = (
                    f"The saved model holds {json.dumps(member.name)}, which is no plain file inside it."
                )
                raise UserError("invalid_archive", f"{message} Build it again.")
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("wb") as file:
                shutil.copyfileobj(content, file)
    manifest = json.loads((folder / _MANIFEST).read_text())
    if manifest["format"] != _FORMAT:
        raise UserError("invalid_archive", "A newer release saved this model. Upgrade the workers.")
    # Where Spark's files are there, they are the model, and its numbers would only take time to read.
    numbers = None if (folder / _MODEL).exists() else json.loads((folder / _NUMBERS).read_bytes())
    return manifest, numbers, folder / _MODEL


def _add(tar: tarfile.TarFile, name: str, content: bytes) -> None:
    member = tarfile.TarInfo(name)
    member.size = len(content)
    tar.addfile(member, io.BytesIO(content))
