"""The tar in which a candidate's model is stored: `manifest.json`, and Spark's own files under `model/`."""

import io
import json
import shutil
import tarfile
from pathlib import Path, PurePosixPath
from typing import Any

from modelbuilder_engine.errors import UserError

_FORMAT = 1
_MANIFEST = "manifest.json"
_MODEL = "model"


def pack(folder: Path, manifest: dict[str, Any], target: Path) -> None:
    with tarfile.open(target, "w") as tar:
        _add(tar, _MANIFEST, json.dumps({"format": _FORMAT, **manifest}).encode())
        for file in sorted(folder.rglob("*")):
            # Hadoop's checksums and markers would make up most of the files.
            if file.is_file() and not file.name.startswith((".", "_")):
                _add(tar, f"{_MODEL}/{file.relative_to(folder)}", file.read_bytes())


def unpack(source: Path, folder: Path) -> tuple[dict[str, Any], Path]:
    """Gives the manifest and the model's folder. Only plain files inside `folder` are ever written."""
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
    return manifest, folder / _MODEL


def _add(tar: tarfile.TarFile, name: str, content: bytes) -> None:
    member = tarfile.TarInfo(name)
    member.size = len(content)
    tar.addfile(member, io.BytesIO(content))
