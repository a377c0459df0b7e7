"""The JSON of requests and replies. Nothing here needs Ray."""

from __future__ import annotations

import json
import math
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._calls import Reader
from .._frames import Array
from .._results import Hits

_FILTER_FIELDS = ("window", "closed", "partition")
_SEARCH_FIELDS = (
    *("queries", "k", *_FILTER_FIELDS),
    *("beam", "recall", "method", "final_multiply", "max_distance", "allow", "deny", "explain"),
)
_BEAM_PER_K = 10


class RefusalError(Exception):
    """A request that is the client's fault."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class Limits(NamedTuple):
    max_body: int
    max_batch: int
    max_k: int


def search(reader: Reader, body: bytes, limits: Limits) -> dict[str, Any]:
    fields = _fields(body, _SEARCH_FIELDS, limits)
    queries = fields.get("queries")
    if not isinstance(queries, list) or not queries:
        raise RefusalError(400, "queries must be a vector, or a list of one or more vectors")
    if isinstance(queries[0], list):
        _limit_batch("queries", queries, limits)
    if not isinstance(fields.get("explain", False), bool):
        raise RefusalError(400, "explain must be true or false")
    _limit("k", fields.setdefault("k", min(10, limits.max_k)), limits.max_k)
    # These cost time and memory as k does.
    _limit("beam", fields.get("beam"), _BEAM_PER_K * limits.max_k)
    _limit("final_multiply", fields.get("final_multiply"), limits.max_k)
    return _reply(reader.search(**fields))


def count(reader: Reader, body: bytes, limits: Limits) -> dict[str, Any]:
    return {"count": np.asarray(reader.count(**_fields(body, _FILTER_FIELDS, limits))).tolist()}


def _fields(body: bytes, known: tuple[str, ...], limits: Limits) -> dict[str, Any]:
    """A field that is null counts as left out."""
    try:
        fields = json.loads(body, parse_constant=_refuse_constant, object_pairs_hook=_object)
    except RecursionError:
        raise RefusalError(400, "the body is nested too deeply") from None
    except ValueError as error:
        raise RefusalError(400, f"the body is not JSON: {error}") from None
    if not isinstance(fields, dict):
        raise RefusalError(400, "the body must be a JSON object")
    for name in fields:
        if name not in known:
            raise RefusalError(400, f"unknown field {name!r:.80}; there are {', '.join(known)}")
    _limit_batch("partition", fields.get("partition"), limits)
    if isinstance(window := fields.get("window"), list):
        for end in window:
            _limit_batch("window", end, limits)
    return {name: value for name, value in fields.items() if value is not None}


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"it has {name}")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for name, value in pairs:
        if name in fields:
            raise RefusalError(400, f"the field {name!r:.80} is given twice")
        fields[name] = value
    return fields


def _limit_batch(name: str, value: Any, limits: Limits) -> None:
    if isinstance(value, list) and len(value) > limits.max_batch:
        message = f"{name}: a batch of {len(value)} is over the limit of {limits.max_batch}"
        raise RefusalError(413, message)


def _limit(name: str, value: Any, most: int) -> None:
    if value is not None and type(value) is not int:
        raise RefusalError(400, f"{name} must be an integer, not {value!r:.80}")
    if value is not None and value > most:
        raise RefusalError(400, f"{name}: {value!s:.80} is over the limit of {most}")


def _reply(hits: Hits) -> dict[str, Any]:
    columns = [np.atleast_2d(column) for column in (hits.ids, hits.distances, hits.labels)]
    rows = [
        [
            {"id": id, "distance": distance, "label": label}
            for id, distance, label in zip(
                *(_plain(c[query, :found]) for c in columns), strict=True
            )
        ]
        for query, found in enumerate(np.atleast_1d(hits.counts))
    ]
    reply: dict[str, Any] = {"hits": rows if hits.ids.ndim == 2 else rows[0]}
    if (told := hits.explanation) is not None:
        reply["explanation"] = {
            name: np.asarray(field).tolist() for name, field in told._asdict().items()
        }
    return reply


def _plain(column: Array) -> list[Any]:
    """JSON has neither times nor infinities, so those are text."""
    if column.dtype.kind == "M":
        return list(map(str, np.datetime_as_string(column, timezone="UTC")))
    values: list[Any] = column.tolist()
    if column.dtype.kind == "f":
        return [value if math.isfinite(value) else str(value) for value in values]
    return values
