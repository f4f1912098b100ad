"""Compiling a scalar program for this processor, and calling it through XLA's FFI."""

import functools
import hashlib
import platform
import re
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Array

from jaxnav.kernels import _cache as cache
from jaxnav.kernels.native import _vector_library as vector_library
from jaxnav.kernels.native._llvm import Module, write_module
from jaxnav.kernels.program._program import Program, usual_itemsize, walk

TARGET_PREFIX = "jaxnav_kernel_"

_MANY_MEMBERS = 48
# An output of so many numbers for each member takes the place of an input, which spares the cache.
_LEAST_IN_PLACE = 64

# The handler's offsets follow from these fields of xla/ffi/api/c_api.h. XLA changes no field's type
# within a major version, but it may add fields, which is harmless where a list ends in "...".
_MAJOR_VERSION = 0
_FIELDS = {
    "CallFrame": "struct_size extension_start api ctx stage args rets ...",
    "Args": "struct_size extension_start size types args",
    "Rets": "struct_size extension_start size types rets ...",
    "Buffer": "struct_size extension_start dtype data ...",
    "Metadata": "struct_size api_version traits ...",
    "Metadata_Extension": "extension_base metadata ...",
    "Api_Version": "struct_size extension_start major_version minor_version",
    "(?:Extension_Base|InternalExtension)": "struct_size type next",
}
_HANDLER = """
define internal ptr @data(ptr %buffers, i32 %index) noinline nounwind {{
  %slot = getelementptr ptr, ptr %buffers, i32 %index
  %buffer = load ptr, ptr %slot
  %field = getelementptr i8, ptr %buffer, i32 24          ; XLA_FFI_Buffer.data
  %data = load ptr, ptr %field
  ret ptr %data
}}
define ptr @handler(ptr %frame) nounwind {{
  %start = getelementptr i8, ptr %frame, i32 8            ; XLA_FFI_CallFrame.extension_start
  %extension = load ptr, ptr %start
  %plain = icmp eq ptr %extension, null
  br i1 %plain, label %run, label %extended
extended:
  %type_field = getelementptr i8, ptr %extension, i32 8   ; the extension's type
  %type = load i32, ptr %type_field
  %asks = icmp eq i32 %type, 1                            ; XLA_FFI_Extension_Metadata
  br i1 %asks, label %answer, label %run
answer:
  %field = getelementptr i8, ptr %extension, i32 24       ; XLA_FFI_Metadata_Extension.metadata
  %metadata = load ptr, ptr %field
  %version = getelementptr i8, ptr %metadata, i32 24      ; api_version.major_version and minor
  store <2 x i32> <i32 {major}, i32 {minor}>, ptr %version, align 4
  %traits = getelementptr i8, ptr %metadata, i32 32
  store i32 0, ptr %traits
  ret ptr null
run:
  %args = getelementptr i8, ptr %frame, i32 72            ; XLA_FFI_CallFrame.args.args
  %inputs = load ptr, ptr %args
  %rets = getelementptr i8, ptr %frame, i32 112           ; XLA_FFI_CallFrame.rets.rets
  %outputs = load ptr, ptr %rets
  call void @body(ptr %inputs, ptr %outputs)
  ret ptr null
}}
"""

_lock = threading.Lock()
_libraries: dict[str, Any] = {}


class Processor(NamedTuple):
    triple: str
    name: str
    features: str

    @property
    def vector_bytes(self) -> int:
        """NEON's vectors are only 16 bytes, but it has enough registers to use them in pairs."""
        return 64 if "+avx512f" in self.features.split(",") else 32


class Compiled(NamedTuple):
    target: str
    """Its name in XLA's FFI."""
    module: Module
    mapped: Sequence[bool]


@functools.cache
def unavailable() -> str | None:
    """Why no native code can run here, or None if it can."""
    try:
        llvm = _llvm()
    except (ImportError, OSError):
        return "llvmlite is not installed"
    if llvm.llvm_version_info < (22,):
        return "llvmlite is too old"
    if _ffi_version()[:1] != (_MAJOR_VERSION,) or not has_known_layout(_ffi_header()):
        return f"jaxnav does not know the FFI of JAX {jax.__version__}"
    return None


@functools.cache
def processor() -> Processor:
    llvm = _llvm()
    features = llvm.get_host_cpu_features().flatten()
    return Processor(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def identity() -> str:
    """All that machine code depends on, beside its source."""
    if reason := unavailable():
        return reason
    c_library = vector_library.library() and platform.libc_ver()
    return repr((processor(), c_library, _llvm().llvm_version_info, _ffi_version()))


def size_class(members: int) -> int:
    """The fewest members among the blocks that share their code with one of this size."""
    return members if members < 2 else 2 if members < _MANY_MEMBERS else _MANY_MEMBERS


def compile_program(
    program: Program, mapped: Sequence[bool], members: int, brief: bool = False
) -> Compiled:
    """Compile code that is tuned for so many members, and serves any number.

    Code that runs for a `brief` time is generated quickly, and is slower.
    """
    lanes = [min(members, 2)] if brief or members == 1 else _lanes(program, members)
    module = write_module(program, mapped, lanes, processor().vector_bytes)
    text = module.text + handler()
    target = TARGET_PREFIX + hashlib.sha256(f"{identity()}{brief}{text}".encode()).hexdigest()[:40]
    if not load(target):
        with _lock:
            code = machine_code(text, processor(), brief)
        cache.write(target, code)
        _register(target, code)
    return Compiled(target, module._replace(text=""), mapped)


def call(
    compiled: Compiled, inputs: Sequence[Array], outputs: Sequence[Any], members: int
) -> list[Array]:
    target, module, mapped = compiled
    table = np.r_[np.int32(members), module.table[1:]]
    scratch = jax.ShapeDtypeStruct((module.scratch_bytes,), np.uint8)
    results = [jax.ShapeDtypeStruct(x.shape, x.dtype) for x in outputs]
    operands = [table, *(inputs[number] for number in module.inputs)]
    # A group reads all that it needs of its members before it writes, so any pair is safe.
    spare = {place: operands[place] for place, n in enumerate(module.inputs, 1) if mapped[n]}
    aliases = {}
    for number, result in enumerate(results):
        alike = [n for n, x in spare.items() if (x.shape, x.dtype) == (result.shape, result.dtype)]
        if alike and result.size >= _LEAST_IN_PLACE * members:
            aliases[alike[0]] = number
            del spare[alike[0]]
    run = jax.ffi.ffi_call(target, [*results, scratch], input_output_aliases=aliases)
    return list(run(*operands))[:-1]


def load(target: str) -> bool:
    """Make a target callable if it was compiled before. Returns whether it is."""
    if target not in _libraries and (code := cache.read(target)) is not None:
        _register(target, code)
    return target in _libraries


def handler() -> str:
    """The LLVM function that XLA calls. It hands the buffers to a module's `@body`."""
    major, minor = _ffi_version()
    return _HANDLER.format(major=major, minor=minor)


def machine_code(text: str, processor: Processor, brief: bool = False) -> bytes:
    """An object file. The program is already simplified, so LLVM only generates the code."""
    module = _llvm().parse_assembly(text)
    machine = _target_machine(processor, 0 if brief else 1)
    module.triple, module.data_layout = processor.triple, str(machine.target_data)
    return machine.emit_object(module)


def _lanes(program: Program, members: int) -> list[int]:
    """The sizes that a group of members may have, the fastest first.

    Several vectors hide each other's latency, but a small block would leave most of them empty.
    """
    size = processor().vector_bytes
    two_vectors = 2 * size // usual_itemsize(program, walk(program.body))
    return [4 * size // 8, two_vectors] if members >= _MANY_MEMBERS else [two_vectors]


def _register(target: str, code: bytes) -> None:
    with _lock:
        if target not in _libraries:
            builder = _llvm().JITLibraryBuilder().add_object_img(code).add_current_process()
            library = builder.export_symbol("handler").link(_linker(), target)
            jax.ffi.register_ffi_target(
                target, jax.ffi.pycapsule(library["handler"]), platform="cpu"
            )
            _libraries[target] = library


@functools.cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


def _target_machine(processor: Processor, effort: int = 1) -> Any:
    return (
        _llvm()
        .Target.from_triple(processor.triple)
        .create_target_machine(
            processor.name, processor.features, opt=effort, reloc="pic", codemodel="small", jit=True
        )
    )


@functools.cache
def _linker() -> Any:
    return _llvm().create_lljit_compiler(_target_machine(processor()), use_jit_link=True)


def has_known_layout(header: str) -> bool:
    """Tell whether the structures of this C header have the fields that the handler expects."""
    header = re.sub(r"//.*", "", header)
    for name, expected in _FIELDS.items():
        body = re.search(rf"struct XLA_FFI_{name} \{{(.*?)\}}", header, re.DOTALL)
        fields = " ".join(re.findall(r"(\w+);", body[1] if body else ""))
        if not re.fullmatch(expected.replace(" ...", "( .*)?"), fields):
            return False
    return True


@functools.cache
def _ffi_header() -> str:
    try:
        return Path(jax.ffi.include_dir(), "xla", "ffi", "api", "c_api.h").read_text("utf-8")
    except OSError:
        return ""


@functools.cache
def _ffi_version() -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"#define XLA_FFI_API_(?:MAJOR|MINOR) (\d+)", _ffi_header())))
