"""The stored forms of `LPResult`, and of the tasks in the graph of a lazy one."""

from __future__ import annotations

from typing import Literal, TypedDict

from geomkit._api.chunked.lp import ChunkTask
from geomkit._api.chunked.residuals import FieldTask
from geomkit._api.kept import KeptRows, are_rows_smaller
from geomkit._api.residuals import Marginals, Numbering
from geomkit._api.results.lp import LPResult, make_result
from geomkit._api.solving import Fields, Options, Solution
from geomkit._array import Array, as_array
from geomkit._types import AnyArray, EngineName, Seed, Tol


class StoredNumbering(TypedDict):
    rows: int
    equalities: int
    maximize: bool


class StoredResult(TypedDict):
    status: Array
    x: Array
    fun: Array
    ray: Array
    basis: Array
    multipliers: Array
    engine: EngineName
    numbering: StoredNumbering | None
    slack: Array | None
    A: Array | None
    b: Array | None


def _store_numbering(numbering: Numbering) -> StoredNumbering:
    return StoredNumbering(
        rows=numbering.rows, equalities=numbering.equalities, maximize=numbering.maximize
    )


def _restore_numbering(data: StoredNumbering) -> Numbering:
    return Numbering(data["rows"], data["equalities"], data["maximize"])


def _rows_to_store(result: LPResult[AnyArray, AnyArray]) -> tuple[Array, Array] | None:
    """Return `A` and `b`, if the slack follows from them and the stored `x`, and is larger."""
    rows = result._rows
    x = as_array(result.x)
    if rows is None or not (are_rows_smaller(rows.A, rows.b, x) and rows.has_point(x)):
        return None
    return rows.A, rows.b


def store_result(result: LPResult[AnyArray, AnyArray]) -> StoredResult:
    rows = _rows_to_store(result)
    A, b = rows or (None, None)
    return StoredResult(
        status=as_array(result.status),
        x=as_array(result.x),
        fun=as_array(result.fun),
        ray=as_array(result.ray),
        basis=as_array(result.basis),
        multipliers=as_array(result.multipliers),
        engine=result.engine,
        numbering=None if result._numbering is None else _store_numbering(result._numbering),
        slack=getattr(result, "slack", None) if rows is None else None,
        A=A,
        b=b,
    )


def restore_result(data: StoredResult) -> object:
    fields = Fields(
        data["status"], data["x"], data["fun"], data["ray"], data["basis"], data["multipliers"]
    )
    numbering = None if data["numbering"] is None else _restore_numbering(data["numbering"])
    rows = None
    if data["A"] is not None and data["b"] is not None:
        rows = KeptRows(data["A"], data["b"], data["x"])
    return make_result(Solution(fields, data["engine"], data["slack"]), numbering, rows)


class StoredTask(TypedDict):
    """One step in the graph of a lazy `LPResult`."""

    names: tuple[str, ...]
    float32: bool
    maximize: bool
    tol: float | None
    atol: Tol
    invalid: str
    method: str
    engine: str
    seed: Seed


def store_task(task: ChunkTask) -> StoredTask:
    options = task.options
    return StoredTask(
        names=task.names,
        float32=task.single,
        maximize=options.maximize,
        tol=options.tol,
        atol=options.atol,
        invalid=options.invalid,
        method=options.method,
        engine=options.engine,
        seed=options.seed,
    )


def restore_task(data: StoredTask) -> object:
    options = Options(
        maximize=data["maximize"],
        tol=data["tol"],
        invalid=data["invalid"],
        method=data["method"],
        engine=data["engine"],
        seed=data["seed"],
        atol=data["atol"],
    )
    return ChunkTask(options, data["names"], data["float32"])


class StoredFieldTask(TypedDict):
    """A further step, for the slack or some marginals."""

    name: Marginals | Literal["slack"]
    numbering: StoredNumbering


def store_field_task(task: FieldTask) -> StoredFieldTask:
    return StoredFieldTask(name=task.name, numbering=_store_numbering(task.numbering))


def restore_field_task(data: StoredFieldTask) -> object:
    return FieldTask(data["name"], _restore_numbering(data["numbering"]))
