"""Build the Cython kernels, once for each vector width that the compiler can target."""

import os
import sysconfig
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

KERNELS = Path("mwspc/engine/kernels")
# Only these modules hold vector instructions, and each is imported only where it can run.
VARIANTS = {
    "_plain": (1, []),
    "_vector128": (2, []),
    "_avx2": (4, ["-mavx2", "-mfma"]),
    "_avx512": (8, ["-mavx512f", "-mavx512dq", "-mfma"]),
}

# With the stable ABI, one wheel serves every Python from 3.11 on. Free-threaded ones lack it.
STABLE_ABI = not sysconfig.get_config_var("Py_GIL_DISABLED")
ABI_MACROS = [("Py_LIMITED_API", "0x030B0000")] if STABLE_ABI else []
FOR_WINDOWS = sysconfig.get_platform().startswith("win")


def extension(name: str, lanes: int = 1, flags: list[str] | None = None) -> Extension:
    return Extension(
        f"mwspc.engine.kernels.{name}",
        [str(KERNELS / f"{name}.pyx")],
        include_dirs=[str(KERNELS)],
        depends=[str(header) for header in KERNELS.glob("*.h")],
        define_macros=[("LANES", str(lanes)), *ABI_MACROS],
        py_limited_api=STABLE_ABI,
        extra_compile_args=list(flags or []),
    )


class BuildVariants(build_ext):
    """Leave out the variants that this compiler or processor family cannot have."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            self.extensions = [e for e in self.extensions if ("LANES", "1") in e.define_macros]
        else:
            if not sysconfig.get_platform().endswith(("x86_64", "amd64")):
                self.extensions = [e for e in self.extensions if not e.extra_compile_args]
            for each in self.extensions:
                each.extra_compile_args += ["-O3", "-g0", "-fno-strict-aliasing", "-fno-math-errno"]
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()

    def get_ext_filename(self, fullname: str) -> str:
        if FOR_WINDOWS and STABLE_ABI:  # a cross build would take the suffix of its host
            return os.path.join(*fullname.split(".")) + ".pyd"
        return super().get_ext_filename(fullname)


setup(
    packages=[*find_packages(include=["mwspc", "mwspc.*"]), "mwspc.tables"],
    package_dir={"mwspc.tables": "tables"},
    package_data={"": ["py.typed", "*.pyi", "*.h5", "*.csv", "*.sql", "templates/*", "static/*"]},
    include_package_data=False,
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if STABLE_ABI else {},
    cmdclass={"build_ext": BuildVariants},
    ext_modules=cythonize(
        [extension(name) for name in ("_cpu", "_detector", "_ewma", "_ranks")]
        + [extension(name, *variant) for name, variant in VARIANTS.items()],
        build_dir="build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
        },
    ),
)
