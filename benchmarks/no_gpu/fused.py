"""What numba-cuda would hand to NVIDIA's compiler, run on the CPU with products fused into sums.

Unlike the simulator, this has numba-cuda's own typing, lowering and passing of arguments.
"""

from __future__ import annotations

import contextlib
import ctypes
import re
from collections.abc import Iterator, Sequence
from types import SimpleNamespace
from unittest import mock

import llvmlite.binding as llvm
from numba.cuda import dispatcher
from numba.cuda.codegen import CUDACodeLibrary

from . import strict_arrays_on_a_gpu
from .offline import without_a_driver

_REGISTERS = ("tid", "ctaid", "ntid")
"""The thread's number in its block, the block's number, and its size."""
_DEVICE_LIBRARY = {"fabs": "fabs", "sqrt": "sqrt", "fmax": "maxnum", "fmin": "minnum"}
_PRODUCT = re.compile(r"(%\S+) = fmul double (\S+), (\S+)")
_SUM = re.compile(r"(%\S+) = (fadd|fsub) double (\S+), (\S+)")
_FMA = "double @llvm.fma.f64"


def _for_this_cpu(text: str) -> llvm.ModuleRef:
    """A module of NVVM's IR as LLVM's."""
    text = re.sub(r"^(target |!nvvm).*", "", text, flags=re.MULTILINE)
    for theirs, ours in _DEVICE_LIBRARY.items():
        text = text.replace(f'"__nv_{theirs}"', f'"llvm.{ours}.f64"')
    return llvm.parse_assembly(re.sub(r"llvm\.nvvm\.read\.ptx\.sreg\.(\w+)\.x", r"read_\1", text))


def _with_products_fused(function: str) -> str:
    """Even a product that has other uses, which a compiler for a CPU would leave."""
    factors = {name: pair for name, *pair in _PRODUCT.findall(function)}

    def fuse(found: re.Match[str]) -> str:
        name, operation, left, right = found.groups()
        signed = f"%signed.{found.start()}"
        if right in factors:
            to_sign, other = factors[right]
            terms = signed, other, left
        elif left in factors:
            to_sign = right
            terms = *factors[left], signed
        else:
            return found[0]
        sign = "-1.0" if operation == "fsub" else "1.0"
        listed = ", ".join(f"double {term}" for term in terms)
        return f"{signed} = fmul double {to_sign}, {sign}\n{name} = call {_FMA}({listed})"

    return _SUM.sub(fuse, function)


class _CpuKernel:
    def __init__(self, library: CUDACodeLibrary) -> None:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        readers = (
            f"@{name} = global i32 0\n"
            f"define i32 @read_{name}() {{ %x = load i32, ptr @{name}\n ret i32 %x }}"
            for name in _REGISTERS
        )
        module = llvm.parse_assembly("\n".join(readers))
        for text in library.llvm_strs:  # callers come first, so no callee is dropped as unused
            module.link_in(_for_this_cpu(text))

        # Only once it is optimised do products meet their sums, rather than passing through memory.
        machine = llvm.Target.from_default_triple().create_target_machine(opt=1)
        passes = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(1))
        passes.getModulePassManager().run(module, passes)
        fused = "".join(map(_with_products_fused, re.split(r"(?=\ndefine )", str(module))))
        module = llvm.parse_assembly(f"{fused}\ndeclare {_FMA}(double, double, double)")

        self.code = llvm.create_mcjit_compiler(module, machine)
        self.code.finalize_object()
        self.entry = ctypes.CFUNCTYPE(None)(self.code.get_function_address(library._entry_name))

    def run(self, blocks: int, threads: int, arguments: Sequence[object]) -> None:
        """Last thread first, which a kernel must not mind."""
        thread, block, block_size = (
            ctypes.c_int32.from_address(self.code.get_global_value_address(name))
            for name in _REGISTERS
        )
        words = [ctypes.c_int64(x) if isinstance(x, int) else x for x in arguments]
        block_size.value = threads
        for number in reversed(range(blocks * threads)):
            block.value, thread.value = divmod(number, threads)
            self.entry(*words)


def _loaded(library: CUDACodeLibrary) -> SimpleNamespace:
    if not hasattr(library, "on_cpu"):
        library.on_cpu = SimpleNamespace(kernel=_CpuKernel(library), module=mock.Mock())
    return library.on_cpu


def _launch(_stream: object, shape: object, kernel: _CpuKernel, *arguments: object) -> None:
    kernel.run(shape.grid[0], shape.block[0], arguments)


@contextlib.contextmanager
def standing_in() -> Iterator[None]:
    with (
        strict_arrays_on_a_gpu(),
        without_a_driver((8, 0)),
        mock.patch.object(CUDACodeLibrary, "get_asm_str", return_value=""),
        mock.patch.object(CUDACodeLibrary, "get_cufunc", _loaded),
        mock.patch.object(dispatcher, "launch", _launch),
    ):
        yield
