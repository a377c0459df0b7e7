"""The manifest: which commit of which files a collection consists of. See docs/format.md."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import json
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from .._frames import Array
from .._index import Index

NAME = "manifest.json"
VERSION = 1
# Narrow, because a writer removes every such file that the manifest does not list.
SHARD_NAME = re.compile(r"shard-[0-9a-f]{6,64}-[0-9]{4,20}\.transom")
# Each segment of a shard takes a mapping, and Linux gives a process 65,530 by default.
MOST_SHARDS = 10_000

_MAGIC = b'{"format": "transom collection",'
_TRAILER = re.compile(rb'"crc32": "([0-9a-f]{8})"}\n\Z')
_LARGEST = 4 << 20  # bytes: room for the most shards, with the longest names and numbers


@dataclass(frozen=True)
class Schema:
    """What all the shards have in common."""

    dim: int
    dtype: str
    metric: str
    label_type: str
    time_unit: str | None
    id_type: str | None
    partition_type: str | None
    degree: int
    build_beam: int
    alpha: float
    seed: int

    @classmethod
    def of(cls, index: Index, seed: int | None) -> Schema:
        """An index does not tell its seed."""
        facts = {**index.info(), "seed": int(seed or 0)}
        return cls(*(facts[field.name] for field in dataclasses.fields(cls)))

    def label_array(self, labels: Any) -> Array:
        """Labels of this type, from the numbers in entries."""
        if self.time_unit is None:
            return np.array(labels, self.label_type)
        return np.array(labels, np.int64).view(f"M8[{self.time_unit}]")

    @property
    def blank(self) -> Index:
        """An index without points, which refuses what a shard would. It must not be changed."""
        return _blank(self)


@functools.lru_cache(maxsize=16)
def _blank(schema: Schema) -> Index:
    index = Index(
        schema.dim,
        schema.metric,
        schema.label_type,
        dtype=schema.dtype,
        time_unit=schema.time_unit or "ns",
        degree=schema.degree,
        build_beam=schema.build_beam,
        alpha=schema.alpha,
        seed=schema.seed,
    )
    if schema.id_type is not None:
        # Only a point can settle the types of ids and partitions.
        keys: dict[str | None, Any] = {"int64": 0, "text": "", None: None}
        label = schema.label_array([0])[0]
        id, partition = keys[schema.id_type], keys[schema.partition_type]
        index.add(np.zeros(schema.dim), label, id, partition, progress=False)
        index.delete_window()
    return index


@dataclass(frozen=True)
class Entry:
    """One commit of one shard's file."""

    file: str
    mark: tuple[int, int]
    count: int
    low: int | float
    """The least label. A time is a count of its unit."""
    high: int | float

    def describe(self, schema: Schema) -> str:
        low, high = schema.label_array([self.low, self.high])
        return f"labels {low} to {high} ({self.file})"


@dataclass(frozen=True)
class Manifest:
    schema: Schema
    shard_size: int
    next_id: int
    """Above every integer id that the collection has held."""
    generation: int
    shards: tuple[Entry, ...]
    """In label order. None is empty, and no two hold the same label."""

    @classmethod
    def read(cls, directory: str | Path) -> Manifest:
        path = Path(directory, NAME)
        if path.parent.exists() and not path.is_file():
            reason = f"it has no {NAME}" if path.parent.is_dir() else "it is not a directory"
            raise _core.Error(f"{directory}: not a Transom collection: {reason}")
        with path.open("rb") as file:
            return _decode(file.read(_LARGEST), path)

    def encode(self) -> bytes:
        head = {
            "version": VERSION,
            "generation": self.generation,
            "shard_size": self.shard_size,
            "next_id": str(self.next_id),
            "schema": {**vars(self.schema), "seed": str(self.schema.seed)},
        }
        lines = [f"{json.dumps(key)}: {json.dumps(value)}," for key, value in head.items()]
        shards = ",\n".join(json.dumps(_record(entry)) for entry in self.shards)
        body = _MAGIC + "\n".join(["", *lines, '"shards": [', shards, "],\n"]).encode()
        data = body + b'"crc32": "%08x"}\n' % zlib.crc32(body)
        _decode(data, Path(f"the new {NAME}"))  # one that could not be read must replace nothing
        return data


def _record(entry: Entry) -> dict[str, Any]:
    """Numbers that a reader of JSON might round are written as text."""
    end, checksum = entry.mark
    return {
        "file": entry.file,
        "end": end,
        "checksum": f"{checksum:016x}",
        "count": entry.count,
        "low": repr(entry.low),
        "high": repr(entry.high),
    }


def _is_ours(data: bytes) -> bool:
    """Whether these bytes are a manifest, or were one before they were cut or damaged."""
    return data[: len(_MAGIC)] == _MAGIC[: len(data)] or _TRAILER.search(data) is not None


def _decode(data: bytes, path: Path) -> Manifest:
    if not _is_ours(data):
        raise _core.Error(f"{path}: not a Transom collection: the manifest is another program's")
    trailer = _TRAILER.search(data)
    if not trailer or int(trailer[1], 16) != zlib.crc32(data[: trailer.start()]):
        raise _core.Error(f"{path}: damaged: it fails its checksum")
    try:
        fields = json.loads(data)
        if (version := _whole(fields, "version", 1)) > VERSION:
            raise _core.Error(
                f"{path}: too new: it has manifest version {version}, and Transom "
                f"{_core.VERSION} reads version {VERSION}; upgrade Transom"
            )
        return _manifest(fields)
    except KeyError as error:
        raise _core.Error(f"{path}: damaged: it lacks {error}") from None
    except (TypeError, ValueError, OverflowError, RecursionError, SyntaxError) as error:
        raise _core.Error(f"{path}: damaged: {error!s:.200}") from None


def _whole(fields: dict[str, Any], key: str, least: int, base: int = 10) -> int:
    value = int(fields[key], base) if isinstance(fields[key], str) else fields[key]
    if type(value) is not int or not least <= value < 2**64:
        raise ValueError(f"{key} is {value!r:.80}")
    return value


def _manifest(fields: dict[str, Any]) -> Manifest:
    schema = Schema(**{**fields["schema"], "seed": _whole(fields["schema"], "seed", 0)})
    types = (None, "int64", "text")
    known = schema.id_type in types and schema.partition_type in types
    if not known or Schema.of(schema.blank, schema.seed) != schema:
        raise ValueError("its schema is impossible")
    if not isinstance(fields["shards"], list):
        raise ValueError("its shards are not a list")
    check_count(len(fields["shards"]))
    shards = tuple(_entry(record, schema) for record in fields["shards"])
    _check_order(shards)
    return Manifest(
        schema,
        _whole(fields, "shard_size", 1),
        _whole(fields, "next_id", 0),
        _whole(fields, "generation", 1),
        shards,
    )


def _entry(record: dict[str, Any], schema: Schema) -> Entry:
    check_name(record["file"])
    number = float if schema.label_type == "float64" else int
    extent = number(record["low"]), number(record["high"])
    low, high = schema.label_array(extent)
    if not low <= high:
        raise ValueError(f"the labels of {record['file']} are impossible")
    mark = _whole(record, "end", 1), _whole(record, "checksum", 0, base=16)
    return Entry(record["file"], mark, _whole(record, "count", 1), *extent)


def check_name(file: str) -> None:
    """The pattern leaves no way to lead out of the directory."""
    if not SHARD_NAME.fullmatch(file):
        raise ValueError(f"{file!r:.80} is not the name of a shard")


def check_count(shards: int) -> None:
    if shards > MOST_SHARDS:
        raise ValueError(
            f"the collection would pass the limit of {MOST_SHARDS} shards; "
            "it needs a larger shard_size"
        )


def _check_order(shards: tuple[Entry, ...]) -> None:
    for before, after in itertools.pairwise(shards):
        if not before.high < after.low:
            raise ValueError(f"the labels of {after.file} do not follow those of {before.file}")
    if len({entry.file for entry in shards}) < len(shards):
        raise ValueError("two shards have the same file")
