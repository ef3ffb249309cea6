"""PyTorch: autograd in both modes, and the transforms of `torch.func`."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NoReturn, Protocol, cast

import torch
from torch.autograd import Function, forward_ad
from torch.utils import _pytree

from geomkit._api.arguments.libraries import suits_array_work
from geomkit._array import Array, as_array
from geomkit._array.native import backend_of, unwrapped

from .library import Compute, Library, Output
from .pytrees import PYTREES, flatten, unflatten
from .tape import FIRST_ORDER_ONLY, Tape


def _tensor(x: object) -> torch.Tensor:
    return cast("torch.Tensor", x)


def _is_in_a_transform(x: object) -> bool:
    return unwrapped(x) is not x


def _is_tracked_without_grad_mode(x: object) -> bool:
    """`no_grad` stops neither forward mode, nor a transform that it lies outside of."""
    return _is_in_a_transform(x) or forward_ad.unpack_dual(_tensor(x)).tangent is not None


@contextlib.contextmanager
def _recording() -> Iterator[None]:
    """Autograd records what is done within, whatever the caller's mode."""
    with torch.inference_mode(False), torch.enable_grad():
        yield


class _Context(Protocol):
    @property
    def saved_tensors(self) -> tuple[Array, ...]: ...
    def save_for_backward(self, *tensors: Array) -> None: ...
    def save_for_forward(self, *tensors: Array) -> None: ...


class _Stateless(Function):
    @staticmethod
    def setup_context(_context: object, _inputs: object, _output: object) -> None:
        pass


class _HasValues(_Stateless):
    """Only `vmap` takes the second way, and it does so only for a tensor that it maps over."""

    @staticmethod
    def forward(_x: Array) -> bool:
        return True

    @staticmethod
    def vmap(_info: object, _axes: object, _x: Array) -> tuple[bool, None]:
        return False, None


class _Deferred(_Stateless):
    """PyTorch calls `forward` with plain tensors, and with all transforms set aside."""

    @staticmethod
    def forward(compute: Compute, names: Sequence[str], *tensors: Array) -> tuple[Array, ...]:
        return tuple(compute(dict(zip(names, tensors, strict=True))))

    @staticmethod
    def vmap(
        _info: object,
        axes: Sequence[int | None],
        compute: Compute,
        names: Sequence[str],
        *tensors: torch.Tensor,
    ) -> tuple[object, int]:
        _compute_axis, _names_axis, *tensor_axes = axes
        batched = [
            x.unsqueeze(0) if axis is None else x.movedim(axis, 0)
            for x, axis in zip(tensors, tensor_axes, strict=True)
        ]
        return _Deferred.apply(compute, names, *batched), 0


class _OneWithoutDerivative(_Stateless):
    generate_vmap_rule = True

    @staticmethod
    def forward(x: torch.Tensor) -> torch.Tensor:
        return torch.ones_like(x)

    @staticmethod
    def backward(_context: object, _change: object) -> NoReturn:
        raise NotImplementedError(FIRST_ORDER_ONLY)

    jvp = backward


class _FirstOrderOnly(Function):
    """The identity. Its slope is a 1 that raises when it is differentiated in turn."""

    generate_vmap_rule = True

    @staticmethod
    def forward(x: torch.Tensor) -> torch.Tensor:
        return x.clone()

    @staticmethod
    def setup_context(context: _Context, inputs: tuple[Array], _output: object) -> None:
        context.save_for_backward(*inputs)
        context.save_for_forward(*inputs)

    @staticmethod
    def backward(context: _Context, change: Array) -> Array:
        return change * as_array(_OneWithoutDerivative.apply(*context.saved_tensors))

    jvp = backward


class _TorchTape(Tape):
    @property
    def is_running(self) -> bool:
        arrays = self.arrays.values()
        return torch.is_grad_enabled() or any(map(_is_tracked_without_grad_mode, arrays))

    def may_keep(self, x: Array) -> bool:
        return torch.is_grad_enabled() and not _is_in_a_transform(x)

    def constant(self, x: Array) -> Array:
        return as_array(_tensor(x).detach())

    def first_order_only(self, x: Array) -> Array:
        return as_array(_FirstOrderOnly.apply(x))

    def carry(self, x: Array) -> Array:
        carried = _tensor(super().carry(x))
        if carried.device != self.device:
            with _recording():
                carried = carried.to(self.device)
        # Autograd will not hold a tensor that was made in inference mode.
        return as_array(carried.clone() if carried.is_inference() else carried)

    def _add_to(self, value: Array, zero: Array) -> Array:
        return value + as_array(_tensor(zero).to(_tensor(value).device))

    def running(self) -> contextlib.AbstractContextManager[object]:
        return _recording()

    def put(self, x: Array, indices: Array, values: Array, axis: Literal[0, -1] = 0) -> Array:
        return as_array(_tensor(x).index_copy(axis, indices, values))

    def sum_by(self, groups: Array, x: Array, n: int) -> Array:
        return as_array(_tensor(self.reals((*x.shape[:-1], n))).index_add(-1, groups, x))


class _Torch:
    why_no_values = (
        "is mapped over by torch.func.vmap, which only solve_lp, nearest_in_halfspaces and "
        "nearest_in_hull serve. Pass the whole batch instead (for hulls, to convex_hulls; for "
        "regions, to polyhedra), or loop over it"
    )

    def is_tracked(self, x: object) -> bool:
        return _tensor(x).requires_grad or _is_tracked_without_grad_mode(x)

    def has_values(self, x: object) -> bool:
        if torch.jit.is_tracing():
            raise TypeError(
                "torch.jit.trace would record geomkit's answers as constants; use torch.compile"
            )
        return not _is_in_a_transform(x) or bool(_HasValues.apply(_tensor(x).detach()))

    def untracked(self, x: object) -> Array:
        # A view such as the imaginary part of a conjugate holds its sign apart from its numbers.
        return as_array(_tensor(x).detach().resolve_neg())

    def copy(self, x: Array) -> Array:
        if not _tensor(x).requires_grad:
            return as_array(_tensor(x).clone())
        with _recording():
            return as_array(_tensor(x).clone())

    def was_written_to(self, x: Array) -> bool:
        return _tensor(x)._version > 0

    def wraps_new_arrays(self) -> bool:
        return _is_in_a_transform(torch.empty(0))

    def scope(self) -> contextlib.AbstractContextManager[object]:
        return contextlib.nullcontext()

    def tape_beside(self, x: object) -> Tape:
        home = backend_of(x)
        # The formulas need float64 too. Autograd records the way to the host and back.
        stays = home.is_cpu or suits_array_work(home)
        return _TorchTape(home.xp, home.device if stays else torch.device("cpu"))

    def place_of_work(self, x: object) -> object:
        return backend_of(x).flags((0,))

    def defer(
        self, compute: Compute, arrays: Mapping[str, Array], outputs: Sequence[Output]
    ) -> Sequence[Array]:
        results = _Deferred.apply(compute, list(arrays), *map(self.untracked, arrays.values()))
        return cast("Sequence[Array]", results)


def _register(kind: type) -> None:
    """PyTorch's public way would take `engine` for a leaf, which `vmap` then refuses."""
    _pytree.register_pytree_node(
        kind, flatten, lambda leaves, static: unflatten(kind, static, leaves)
    )


for _kind in PYTREES:
    _register(_kind)

TORCH: Library = _Torch()
