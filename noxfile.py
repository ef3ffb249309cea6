"""One session for each job. Plain `nox` runs `lint` and `tests`."""

from __future__ import annotations

import json
import os
import re
import shutil
import tempfile
from pathlib import Path

import nox

nox.needs_version = ">=2025.2.9"
nox.options.sessions = ["lint", "tests"]

ROOT = Path(__file__).parent
PROJECT = nox.project.load_toml(ROOT / "pyproject.toml")
EXTRAS = ".[fast,progress,plot,dask]"
TORCH = "torch==2.13.0"
ALGORITHMS = [
    f"tests/test_{name}.py"
    for name in (
        "lp",
        "hull",
        "add_points",
        "batches",
        "toolkit",
        "predicates",
        "nearest",
        "delaunay",
    )
]


def group(*names: str) -> tuple[str, ...]:
    return nox.project.dependency_groups(PROJECT, *names)


def add(session: nox.Session, *requirements: str) -> None:
    """Install, without byte-compiling the many modules that are never imported."""
    session.install("--no-compile", *requirements)


def pytest(session: nox.Session, *args: str, env: dict[str, str] | None = None) -> None:
    """With one BLAS thread for each of pytest's workers."""
    workers = str(min(os.cpu_count() or 1, 4))
    threads = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    # Many tests start a new Python, which would otherwise parse all of Numba again.
    keep_bytecode = {"PYTHONDONTWRITEBYTECODE": ""}  # Python takes an empty value as unset
    settings = threads | keep_bytecode | (env or {})
    session.run("pytest", "-q", "-n", workers, "--dist", "worksteal", *args, env=settings)


def build(session: nox.Session) -> Path:
    """Build the sdist, and from it the wheel. Returns the wheel."""
    folder = Path(session.create_tmp()).resolve() / "dist"
    shutil.rmtree(folder, ignore_errors=True)
    add(session, "build")
    session.run("python", "-m", "build", "--outdir", str(folder), silent=True)
    return next(folder.glob("*.whl"))


@nox.session
def lint(session: nox.Session) -> None:
    """ruff on all code, `mypy --strict` on the source, and the layering of imports."""
    add(session, "-e", ".[plot]", *group("lint"))
    session.run("ruff", "check")
    session.run("ruff", "format", "--check")
    session.run("mypy", "--strict")
    session.run("lint-imports")


@nox.session
def tests(session: nox.Session) -> None:
    """The suite, on NumPy with both engines."""
    add(session, "-e", EXTRAS, *group("test"))
    pytest(session, "-m", "not cold", *session.posargs)


@nox.session
def cold(session: nox.Session) -> None:
    """The rest of it: the tests that spend minutes on compiling, or in new processes."""
    add(session, "-e", EXTRAS, *group("test"))
    pytest(session, "-m", "cold")


@nox.session
def strict(session: nox.Session) -> None:
    """The tests that take a backend, on array-api-strict's second device."""
    add(session, "-e", EXTRAS, *group("test"))
    pytest(session, "--backend=strict", "-m", "on_backend")


@nox.session
def boundscheck(session: nox.Session) -> None:
    """The kernels' tests, compiled afresh with bounds checking."""
    add(session, "-e", EXTRAS, *group("test"))
    with tempfile.TemporaryDirectory() as cache:
        pytest(
            session,
            "--backend=compiled",
            *ALGORITHMS,
            env={"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": cache},
        )


@nox.session
def interpreted(session: nox.Session) -> None:
    """The kernels' tests, with every kernel run as plain Python."""
    add(session, "-e", EXTRAS, *group("test"))
    never = {"GEOMKIT_COMPILE": "never"}
    pytest(session, "--backend=compiled", "-m", "not large", *ALGORITHMS, env=never)


@nox.session
def backends(session: nox.Session) -> None:
    """PyTorch and JAX on the CPU."""
    add(session, TORCH, "jax", "-e", EXTRAS, *group("test"))
    names = ("jax", "torch", "torch_derivatives", "torch_transforms", "cuda_libraries")
    pytest(session, *(f"tests/extra/test_{name}.py" for name in names))
    # Its device would pass for the accelerator in other tests, so it has a process of its own.
    pytest(session, "tests/extra/test_torch_without_float64.py")
    pytest(session, "tests/extra/test_jax_nestings.py", "tests/extra/test_torch_nestings.py")
    pytest(session, "tests/test_docs.py", "-k", "boxes or gradients or README")
    pytest(session, "--backend=torch", "--backend=torch-compiled", "-m", "on_backend")


@nox.session
def devices(session: nox.Session) -> None:
    """Every public function on dpnp and on MLX, on the CPU. It is large, and dpnp can hang."""
    add(session, "dpnp", "intel-opencl-rt", "mlx[cpu]", "-e", ".[fast]", *group("device-test"))
    opencl = Path(session.virtualenv.location, "lib", "libintelocl.so")
    pytest(
        session,
        # A worker that hangs is ended. Its test fails, and a new worker takes the rest.
        "--override-ini=faulthandler_timeout=300",
        "--override-ini=faulthandler_exit_on_timeout=true",
        "tests/extra/test_dpnp.py",
        "tests/extra/test_mlx.py",
        *session.posargs,
        env={"OCL_ICD_FILENAMES": str(opencl), "SYCL_CACHE_PERSISTENT": "1"},
    )


def has_gpu(session: nox.Session) -> bool:
    probe = (
        "import cupy\ntry: print(cupy.cuda.runtime.getDeviceCount())\nexcept RuntimeError: print(0)"
    )
    return int(session.run("python", "-c", probe, silent=True, stderr=None)) > 0


@nox.session
def cupy(session: nox.Session) -> None:
    """CuPy and the CUDA engine: all that needs no GPU, and then the rest if there is one.

    Takes --require-gpu and --cuda12; and --torch, to run the engine on PyTorch's tensors too.
    """
    cuda = "cuda12" if "--cuda12" in session.posargs else "cuda13"
    # CUDA's libraries are over a gigabyte, and are of no use without a GPU.
    for_cupy = PROJECT["project"]["optional-dependencies"][cuda]
    without_toolkit = [requirement.replace("[ctk]", "") for requirement in for_cupy]
    add(session, "-e", f".[{cuda}-kernels]", *without_toolkit, *group("device-test"))
    engine = "tests/extra/test_cuda_engine.py"
    pytest(session, "--backend=simulated", engine, env={"NUMBA_ENABLE_CUDASIM": "1"})
    # A file for each worker, so that each compiles a kernel only once.
    compiling = "tests/extra/test_cuda_compile.py", "tests/extra/test_cupy_api.py"
    pytest(session, "--dist=loadfile", "--backend=fused", engine, *compiling)
    if not has_gpu(session):
        report = session.error if "--require-gpu" in session.posargs else session.warn
        report("No GPU was found: the device tests and the benchmark DID NOT RUN.")
        return

    add(session, "-e", f".[{cuda},{cuda}-kernels]", "-e", EXTRAS, *group("test", "bench"))
    session.run("pytest", "-q", "--backend=cupy", "tests", "tests/extra/test_cupy_device.py")
    with_kernels = ["--backend=cupy-cuda"]
    if "--torch" in session.posargs:
        add(session, "torch")
        with_kernels.append("--backend=torch-cuda")
    session.run("pytest", "-q", *with_kernels, engine)
    session.run("pytest", "-q", *with_kernels, "-m", "on_backend")
    session.run("python", "-m", "geomkit", "--backend", "cupy", "--engine", "cuda")
    session.run("python", "-m", "benchmarks", "--backend", "cupy")


def typed_examples() -> str:
    """Those of the README and the manual that use `geomkit.typing`."""
    pages = "".join((ROOT / page).read_text() for page in ("README.md", "docs/typing.md"))
    blocks = re.findall(r"^```python\n(.*?)^```", pages, re.MULTILINE | re.DOTALL)
    return "\n".join(block for block in blocks if "geomkit.typing" in block)


@nox.session
def types(session: nox.Session) -> None:
    """The types that reach a caller, under mypy and pyright, from the installed wheel."""
    add(session, str(build(session)), TORCH, "mypy", "pyright[nodejs]")
    with tempfile.TemporaryDirectory() as outside, session.chdir(outside):
        shutil.copy(ROOT / "tests/extra/caller_types.py", outside)
        shutil.copytree(ROOT / "typings/cupy", "typings/cupy")
        Path("pyrightconfig.json").write_text(json.dumps({"reportMissingModuleSource": False}))
        Path("examples.py").write_text(typed_examples())
        files = "caller_types.py", "examples.py"
        session.run("mypy", "--strict", *files, env={"MYPYPATH": "typings"})
        session.run("pyright", *files)


@nox.session
def docs(session: nox.Session) -> None:
    """Build the manual into docs/_build. With --pictures, first redraw the examples' pictures."""
    add(session, "-e", ".[plot]", *group("docs"))
    if "--pictures" in session.posargs:
        add(session, TORCH, "-e", EXTRAS, *group("test"))
        pytest(session, "tests/test_docs.py", env={"GEOMKIT_PICTURES": str(ROOT / "docs/images")})
    session.run("sphinx-build", "-q", "-E", "-W", "--keep-going", "docs", "docs/_build")


@nox.session
def install(session: nox.Session) -> None:
    """Install into new environments outside the checkout, and run the demonstration."""
    wheel = build(session)
    ways = [
        (f"{wheel}", "array"),
        (f"{wheel}[fast]", "compiled"),
        (f"git+{ROOT.as_uri()}", "array"),
    ]
    for requirement, engine in ways:
        with tempfile.TemporaryDirectory() as outside, session.chdir(outside):
            session.run("python", "-m", "venv", "env")
            python = str(Path(outside, "env", "Scripts" if os.name == "nt" else "bin", "python"))
            session.run(python, "-m", "pip", "install", requirement, external=True, silent=True)
            report = session.run(python, "-m", "geomkit", external=True, silent=True)
            session.log(report)
            if f"engine {engine}" not in report:
                session.error(f"the {engine} engine was expected")


def smoke_tests(session: nox.Session) -> None:
    """The array engine's tests; and the compiled engine's in few dimensions, to compile little."""
    pytest(
        session,
        "--backend=numpy",
        "-m",
        "on_backend",
        "-k",
        "not seidel and not agree",
    )
    pytest(
        session,
        "--backend=compiled",
        "tests/test_real_data.py",
        "tests/test_plot.py",
        "tests/test_plot_space.py",
        "tests/test_dask.py",
        "-k",
        "not iris and not cluster",
    )
    session.run("python", "-m", "geomkit")


@nox.session
def lowest(session: nox.Session) -> None:
    """The lowest versions that pyproject.toml allows."""
    extras = PROJECT["project"]["optional-dependencies"]
    declared = PROJECT["project"]["dependencies"] + [
        r for name in ("fast", "progress", "plot", "dask") for r in extras[name]
    ]
    add(session, "-e", ".", *(r.replace(">=", "==") for r in declared), *group("test"))
    smoke_tests(session)


@nox.session(python="3.13")
def newest(session: nox.Session) -> None:
    """Python 3.13."""
    add(session, "-e", EXTRAS, *group("test"))
    smoke_tests(session)


@nox.session
def bench(session: nox.Session) -> None:
    """The benchmarks: all of them, or those named after `--`."""
    add(session, TORCH, "-e", EXTRAS, *group("bench"))
    if "cuda" in session.posargs:
        add(session, "-e", ".[cuda13-kernels]")
    session.run("python", "-m", "benchmarks", *session.posargs)
