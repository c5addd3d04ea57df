"""Compile the engine with mypyc; with gcc, twice, the second time guided by a profile.

FILO2X_COMPILE=quick skips the profile, and FILO2X_COMPILE=0 builds the interpreted package.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# The build backend puts `scripts` on the path.
from engine_sources import RECORDS, compile_mode, compiled_sources
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

MODE = compile_mode()
UNIX_FLAGS = [
    "-O2",
    "-g0",
    "-Wno-error",
    "-Wno-misleading-indentation",  # on one huge file, this check takes longer than all else
    "-fno-semantic-interposition",  # lets calls between the engine's functions inline
    "-fno-math-errno",
    "-fwrapv",  # the random generator relies on it
    "-ffp-contract=off",  # distances must round exactly as numpy's do
]
RECORD_PROFILE = [
    *("-flto=auto", "-fprofile-generate", "-fno-profile-values"),
    # The counters go in before these passes, so leaving them out only shortens the build.
    *("-fno-inline-functions", "-fno-inline-functions-called-once", "-fno-ipa-cp", "-fno-ipa-icf"),
    *("-fno-tree-pre", "-fno-code-hoisting", "-fno-tree-dominator-opts", "-fno-tree-loop-optimize"),
    *("-fno-tree-vectorize", "-fno-tree-tail-merge", "-fno-gcse", "-fno-schedule-insns2"),
    *("-fno-rerun-cse-after-loop", "-fno-cse-follow-jumps", "-fno-crossjumping", "-fno-dse"),
    *("-fno-forward-propagate", "-fno-move-loop-invariants", "-fno-peephole2", "-fno-shrink-wrap"),
]
USE_PROFILE = [
    *("-flto=auto", "-fprofile-use", "-fno-profile-values", "-fprofile-partial-training"),
    "-fprofile-correction",  # two threads may lose a few counts
    # mypyc's error paths make small functions look large.
    "--param=max-inline-insns-auto=300",
    "--param=inline-unit-growth=100",
    "--param=large-function-growth=300",
]


def extensions() -> list[Extension]:
    """Translate the engine to C with mypyc, and return the modules to compile."""
    if MODE == "0":
        return []
    from mypyc.build import mypycify  # noqa: PLC0415 (only installed to compile)

    compiled = [str(Path(name)) for name in compiled_sources(Path())]
    # mypy reads only what the engine needs, which keeps the build short.
    options = ["--config-file=", "--follow-imports=skip", "--no-site-packages"]
    options += ["--ignore-missing-imports"]
    modules: list[Extension] = mypycify(
        [*options, *compiled, *(str(Path(record)) for record in RECORDS)],
        only_compile_paths=compiled,
        group_name="filo2x.engine",  # one unit
        debug_level="0",
    )
    if sys.platform != "win32":
        for module in modules:
            module.extra_compile_args = [*module.extra_compile_args, *UNIX_FLAGS]
    return modules


class ProfiledBuild(build_ext):  # type: ignore[misc]
    """This command compiles the engine to record a profile, runs it, and compiles it again."""

    def build_extensions(self) -> None:
        """Compile all modules. A cross build cannot run what it compiles, so has no profile."""
        self.parallel = True
        if MODE == "quick" or "_PYTHON_HOST_PLATFORM" in os.environ or not self._has_gcc():
            super().build_extensions()
            return
        engine = next(module for module in self.extensions if module.name.endswith("__mypyc"))
        plain = engine.extra_compile_args
        self.force = True
        engine.extra_compile_args = engine.extra_link_args = [*plain, *RECORD_PROFILE]
        super().build_extensions()
        self._train()
        engine.extra_compile_args = engine.extra_link_args = [*plain, *USE_PROFILE]
        self.build_extension(engine)

    def _has_gcc(self) -> bool:
        """Return whether the compiler takes gcc's flags for profiles."""
        if self.compiler.compiler_type != "unix":
            return False
        probe = [*self.compiler.compiler_so, "-fprofile-partial-training", "-Werror", "-E", "-"]
        return subprocess.run(probe, input=b"", capture_output=True, check=False).returncode == 0

    def _train(self) -> None:
        """Run the training script on the recording engine; end the build if that fails."""
        for stale in Path(self.build_temp).rglob("*.gcda"):
            stale.unlink()
        with tempfile.TemporaryDirectory() as folder:
            package = Path(folder, "filo2x")
            shutil.copytree("filo2x", package, ignore=shutil.ignore_patterns("*.so"))
            shutil.copytree(Path(self.build_lib, "filo2x"), package, dirs_exist_ok=True)
            script = shutil.copy("scripts/train_engine.py", folder)
            exit_code = subprocess.run([sys.executable, script], check=False).returncode
        if exit_code or not any(Path(self.build_temp).rglob("*.gcda")):
            sys.exit(
                "scripts/train_engine.py failed or recorded no profile. Mend it, or set "
                "FILO2X_COMPILE=quick to build a slower engine without it."
            )


setup(ext_modules=extensions(), cmdclass={"build_ext": ProfiledBuild})
