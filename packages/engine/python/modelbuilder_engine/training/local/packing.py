"""Arrays inside JSON, as base64 of their little-endian bytes. Lists would be far slower to read."""

from base64 import b64decode, b64encode
from typing import Any

import numpy as np

_TYPES = {"float64": "<f8", "float32": "<f4", "int32": "<i4", "uint8": "u1"}


def pack(value: Any) -> Any:
    """The same tree of dicts and lists, with each array flattened and encoded."""
    if isinstance(value, np.ndarray):
        name = value.dtype.name
        return {name: b64encode(np.ascontiguousarray(value, _TYPES[name]).tobytes()).decode()}
    if isinstance(value, dict):
        return {key: pack(item) for key, item in value.items()}
    return [pack(item) for item in value] if isinstance(value, list) else value


def unpack(value: Any) -> Any:
    if isinstance(value, list):
        return [unpack(item) for item in value]
    if not isinstance(value, dict):
        return value
    if len(value) == 1 and (name := next(iter(value))) in _TYPES:
        return np.frombuffer(b64decode(value[name]), _TYPES[name])
    return {key: unpack(item) for key, item in value.items()}
