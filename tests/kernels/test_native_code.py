"""When native code is used, when plain JAX takes its place, and what is cached."""

import sys
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxnav
from jaxnav.kernels import FallbackWarning, _cache, _targets, kernel
from jaxnav.kernels.native import _compiler as _native
from jaxnav.kernels.native._llvm import write_module
from jaxnav.kernels.program._flatten import flatten
from tests.kernels.targets import assert_same
from tests.kernels.test_operations import control_flow, linear_algebra, look_ups

X = np.random.default_rng(0).normal(size=(5, 6))


@pytest.fixture(autouse=True)
def as_in_a_new_process(monkeypatch):
    monkeypatch.setattr(_targets, "_warned", set())
    _native.unavailable.cache_clear()
    yield
    _native.unavailable.cache_clear()


def is_native(function, platform="cpu"):
    traced = jax.jit(jax.vmap(kernel(function))).trace(X)
    return _native.TARGET_PREFIX in traced.lower(lowering_platforms=(platform,)).as_text()


def test_the_target_follows_the_platform_that_is_lowered_for():
    assert [is_native(jnp.sin, platform) for platform in ("cpu", "cuda")] == [True, False]


@pytest.mark.parametrize(
    ("function", "operation"),
    [
        (jnp.sort, "'sort'"),
        (lambda x: jax.lax.while_loop(lambda y: y[0] < 9, lambda y: y + 1, x), "'while'"),
        (lambda x: jnp.abs(x + 1j), "complex"),
        (lambda x: (jax.debug.callback(lambda _: None, x), 2 * x)[1], "'debug_callback'"),
    ],
)
def test_what_cannot_be_compiled_gives_the_same_result_and_one_warning(function, operation):
    with pytest.warns(FallbackWarning, match=operation) as caught:
        results = [jax.vmap(kernel(function))(X[:count]) for count in (5, 2)]
    assert len(caught) == 1
    assert_same(results[0], jax.vmap(function)(X))


def test_the_environment_switches_native_code_off(monkeypatch):
    monkeypatch.setenv("JAXNAV_BACKEND", "jax")
    with warnings.catch_warnings(action="error"):
        assert not is_native(jnp.cos)
    monkeypatch.setenv("JAXNAV_BACKEND", "jaxx")
    with pytest.raises(jaxnav.InputError, match=r"JAXNAV_BACKEND.*'jax'"):
        is_native(jnp.cos)


def test_without_llvmlite(monkeypatch):
    monkeypatch.setitem(sys.modules, "llvmlite.binding", None)
    monkeypatch.setattr(_native, "_llvm", _native._llvm.__wrapped__)
    with pytest.warns(FallbackWarning, match="llvmlite is not installed"):
        assert_same(jax.vmap(kernel(jnp.tan))(X), jnp.tan(X))


def test_with_an_unknown_ffi(monkeypatch):
    monkeypatch.setattr(_native, "_ffi_version", lambda: (1, 0))
    with pytest.warns(FallbackWarning, match="does not know the FFI"):
        assert not is_native(jnp.tanh)


def test_cached_code_serves_only_its_own_processor_and_only_undamaged(tmp_path, monkeypatch):
    program = flatten(jax.make_jaxpr(lambda x: x * 0.125 + 77)(1.0), sparse=False)
    built, build = [], _native.machine_code
    monkeypatch.setattr(_cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(_native, "_register", lambda *_: None)
    monkeypatch.setattr(_native, "machine_code", lambda *args: built.append(1) or build(*args))
    target = _native.compile_program(program, [True], members=2).target
    assert _cache.read(target)
    other = _native.processor()._replace(name="generic")
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(_native, "processor", lambda: other)
        assert _native.compile_program(program, [True], members=2).target != target
    assert len(built) == 2
    (tmp_path / target).write_bytes((tmp_path / target).read_bytes()[:-1])
    assert _cache.read(target) is None


@pytest.mark.parametrize(
    ("processor", "machine"),
    [
        (_native.Processor("aarch64-unknown-linux-gnu", "neoverse-n1", "+neon"), 183),
        (_native.Processor("x86_64-unknown-linux-gnu", "x86-64", ""), 62),
        (_native.Processor("x86_64-unknown-linux-gnu", "haswell", "+avx2"), 62),
    ],
)
def test_code_is_generated_for_other_processors(processor, machine):
    """It cannot be run here. `machine` is the number that ELF has for the architecture."""
    _native._llvm().initialize_all_targets()
    _native._llvm().initialize_all_asmprinters()
    traced = jax.make_jaxpr(lambda x: (look_ups(x), linear_algebra(x), control_flow(x)))(X[0])
    module = write_module(flatten(traced, sparse=False), [True], [8], processor.vector_bytes)
    try:
        code = _native.machine_code(module.text + _native.handler(), processor)
    except RuntimeError as error:
        pytest.skip(f"This build of llvmlite lacks the target: {error}")
    assert (code[:4], code[18]) == (b"\x7fELF", machine)


@pytest.mark.parametrize(
    ("field", "is_known"),
    [("void* data;", True), ("void** args;", False), ("XLA_FFI_ExecutionStage stage;", False)],
)
def test_a_new_field_in_xlas_header_is_refused_only_if_it_moves_ours(field, is_known):
    header = _native._ffi_header()
    assert _native.has_known_layout(header)
    assert _native.has_known_layout(header.replace(field, f"{field} int added;")) == is_known
