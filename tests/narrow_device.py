"""A second device for PyTorch that has no float64, as Apple's MPS has none.

It is a stand-in: each tensor wraps one on the CPU. Like a real device it refuses float64, NumPy's
view of its memory, and any operation that mixes its tensors with the host's.
"""

import torch
from torch.utils._python_dispatch import return_and_correct_aliasing
from torch.utils._pytree import tree_leaves, tree_map_only
from torch.utils.backend_registration import _setup_privateuseone_for_python_backend

_setup_privateuseone_for_python_backend("standin")
DEVICE = torch.device("standin", 0)
_aten = torch.ops.aten


class NarrowTensor(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, values):
        if values.dtype == torch.float64:
            raise TypeError("Cannot convert a tensor to float64, as the device doesn't support it")
        tensor = torch.Tensor._make_wrapper_subclass(
            cls,
            values.shape,
            strides=values.stride(),
            storage_offset=values.storage_offset(),
            dtype=values.dtype,
            device=DEVICE,
        )
        tensor.on_cpu = values
        return tensor

    def __repr__(self):
        return f"NarrowTensor({self.on_cpu})"

    @classmethod
    def __torch_dispatch__(cls, operation, _types, args=(), kwargs=None):
        kwargs = kwargs or {}
        if operation is not _aten.copy_.default and any(map(_is_the_hosts, tree_leaves(args))):
            raise RuntimeError(f"{operation} expected all tensors to be on the same device")
        own_args, own_kwargs = tree_map_only(cls, lambda x: x.on_cpu, (args, kwargs))
        target = own_kwargs.pop("device", None) or DEVICE
        result = operation(*own_args, **own_kwargs)
        if target.type == "cpu":
            return result
        wrapped = tree_map_only(torch.Tensor, cls, result)
        return return_and_correct_aliasing(operation, args, kwargs, wrapped)


def _is_the_hosts(x):
    """As on a GPU, a 0-d tensor of the host's counts as a number."""
    return isinstance(x, torch.Tensor) and not isinstance(x, NarrowTensor) and x.ndim > 0


def _made_on_the_cpu(operation):
    def make(*args, **kwargs):
        return NarrowTensor(operation(*args, **kwargs | {"device": "cpu"}))

    return make


_KERNELS = torch.library.Library("aten", "IMPL")
for _operation in (_aten.empty.memory_format, _aten.empty_strided.default):
    _KERNELS.impl(_operation, _made_on_the_cpu(_operation), "PrivateUse1")
