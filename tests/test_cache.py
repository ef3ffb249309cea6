"""Compiled code on disk: found again, kept where it can be, and never stale."""

import shutil
import sys
import zipfile

import pytest
from processes import ROOT, run, script

pytestmark = pytest.mark.cold

QUERY = """
import logging
logging.basicConfig(stream=sys.stdout, format="%(message)s")
logging.getLogger("geomkit").setLevel(logging.INFO)
print(gk.in_halfspaces([[1, 1]], [1], [0, 0]))
"""
COMPILING = "compiling screen (first use only)\n"
BOUNDS = "geomkit/_predicates/bounds.py"
"""Not the kernel's own file, which Numba would watch by itself."""


@pytest.fixture
def site(tmp_path):
    """A folder with a copy of the package, and no compiled code."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "geomkit", tmp_path / "site" / "geomkit", ignore=ignored)
    return tmp_path / "site"


def code_in(folder):
    return set(folder.rglob("*.nb[ic]"))


def test_with_no_writable_place_each_process_compiles(site):
    # A file where each cache folder would go stops even root from writing there.
    (site / "geomkit" / "__pycache__").touch()
    blocked = dict.fromkeys(("XDG_CACHE_HOME", "HOME"), site / "geomkit" / "py.typed")
    assert run(script(QUERY), site, NUMBA_CACHE_DIR="", **blocked) == COMPILING + "True\n"
    assert not code_in(site)


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is Linux's")
def test_the_user_s_folder_serves_when_the_package_s_does_not(site, tmp_path):
    (site / "geomkit" / "__pycache__").touch()
    settings = {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": tmp_path / "user"}
    assert run(script(QUERY), site, **settings) == COMPILING + "True\n"
    assert run(script(QUERY), site, **settings) == "True\n"
    assert code_in(tmp_path / "user")


def test_code_is_read_where_nothing_may_be_written_and_is_replaced_if_damaged(tmp_path):
    assert run(script(QUERY), NUMBA_CACHE_DIR=tmp_path) == COMPILING + "True\n"
    forbid_writing = """if True:
    import os
    def audit(event, arguments):
        opens_to_write = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if opens_to_write or event in ("os.mkdir", "os.remove", "os.rename"):
            raise PermissionError
    sys.addaudithook(audit)
    """
    assert run(script(QUERY, forbid_writing), NUMBA_CACHE_DIR=tmp_path) == "True\n"

    (path,) = code_in(tmp_path)
    path.write_bytes(path.read_bytes()[:-100])
    assert run(script(QUERY), NUMBA_CACHE_DIR=tmp_path) == COMPILING + "True\n"
    assert run(script(QUERY), NUMBA_CACHE_DIR=tmp_path) == "True\n"


def wheel(folder, version, more_bounds=""):
    """Of the package as it is here, with a line added to one file."""
    path = folder / f"geomkit-{version}-py3-none-any.whl"
    info = f"geomkit-{version}.dist-info"
    files = {p.relative_to(ROOT).as_posix(): p.read_text() for p in ROOT.glob("geomkit/**/*.py")}
    files[BOUNDS] += more_bounds
    files[f"{info}/METADATA"] = f"Metadata-Version: 2.1\nName: geomkit\nVersion: {version}\n"
    files[f"{info}/WHEEL"] = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    files[f"{info}/RECORD"] = "".join(f"{name},,\n" for name in files)
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return path


@pytest.mark.parametrize("interface", ["private", "documented"])
def test_after_an_upgrade_by_pip_no_old_code_runs_or_stays(tmp_path, interface):
    env = tmp_path / "env"
    run([sys.executable, "-m", "venv", "--without-pip", env])
    python = env / ("Scripts" if sys.platform == "win32" else "bin") / "python"

    def install(*arguments):
        pip = [sys.executable, "-m", "pip", "--python", python, "install", "--no-index"]
        run([*pip, "--no-compile", "--upgrade", wheel(tmp_path, *arguments)], tmp_path)

    # The kernel has doubts about a point in plain sight only if it takes it for a huge one.
    code = """
    from geomkit._predicates import halfspaces
    sign = halfspaces.dot_sign
    halfspaces.dot_sign = lambda *arguments: print("doubt") or sign(*arguments)
    print(gk.in_halfspaces([[1, 1]], [1], [0, 0]))
    """
    before = f"sys.path += {[path for path in sys.path if 'site-packages' in path]}"
    if interface == "documented":
        before += "; sys.modules['geomkit._jit.numba_private'] = None"

    def query():
        return run([python, *script(code, before)[1:]], tmp_path, NUMBA_CACHE_DIR="")

    install("1.0")
    assert query() == "True\n"
    (package,) = env.rglob("geomkit")
    of_the_first_release = package / "_hull" / "__pycache__" / "kernels.build-9.py311.nbi"
    of_the_first_release.parent.mkdir(exist_ok=True)
    of_the_first_release.touch()
    old = code_in(env)
    assert len(old) > 1

    install("2.0", "SAFELY_FINITE = 0.0\n")
    assert code_in(env) == old  # pip leaves them
    assert query() == "doubt\nTrue\n"
    assert code_in(env)
    assert not code_in(env) & old


def test_installations_that_share_a_folder_leave_each_other_s_code(site, tmp_path):
    with (site / BOUNDS).open("a") as bounds:
        bounds.write("# another release\n")
    shared = {"NUMBA_CACHE_DIR": tmp_path / "cache"}
    printed = [run(script(QUERY), folder, **shared) for folder in (ROOT, site, ROOT)]
    assert printed == [COMPILING + "True\n", COMPILING + "True\n", "True\n"]


def test_sources_that_change_under_a_running_process_do_not_get_its_code(site):
    edit = f"open({BOUNDS!r}, 'a').write('# edited\\n')"
    # The newer process ends first, and the older must neither replace its code nor add to it.
    newer = f"import subprocess; subprocess.run({script(QUERY)!r})"
    both = run(script(f"{edit}; {newer}{QUERY}"), site, NUMBA_CACHE_DIR="")
    assert both == 2 * (COMPILING + "True\n")
    assert len(code_in(site)) == 1
    assert run(script(QUERY), site, NUMBA_CACHE_DIR="") == "True\n"
