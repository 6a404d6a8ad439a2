"""Compiles numeric kernels with numba, and keeps the machine code on disk."""

from __future__ import annotations

import functools
import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

log = logging.getLogger(__name__)

Kernel = Callable[..., Any]


def compiled(
    signature: Any = None, *, across_files: bool = False, **options: Any
) -> Callable[[Kernel], Kernel]:
    """`numba.njit` with a cache. With a signature it compiles at once, otherwise on first use.

    numba compiles a kernel again only when the kernel's own file changes, though the kernels and
    constants that it uses are built into it. With `across_files`, a change to any module in its
    package does so too.
    """

    def compile_(function: Kernel) -> Any:
        if across_files:  # numba names the cached files after the function.
            function.__qualname__ += f"_{_digest(Path(function.__code__.co_filename).parent)}"
        try:
            return numba.njit(signature, cache=True, **options)(function)
        except RuntimeError:  # No directory to cache in, as in a read-only container.
            return numba.njit(signature, **options)(function)

    return compile_


@functools.cache
def _digest(package: Path) -> str:
    sources = b"".join(path.read_bytes() for path in sorted(package.glob("*.py")))
    return hashlib.blake2b(sources, digest_size=6).hexdigest()


kernel = compiled(fastmath=True, error_model="numpy")
"""Arithmetic may be reordered, and a division by zero gives infinity instead of raising."""
package_kernel = compiled(across_files=True, fastmath=True, error_model="numpy")
"""The same, for a package whose modules use each other's kernels and constants."""
exact_kernel = compiled(nogil=True, fastmath={"nnan", "ninf", "nsz"})
"""For finite numbers, rounded as plain arithmetic would round them."""


class _Notice(event.Listener):
    given = False

    def on_start(self, event: Any) -> None:
        if not self.given:
            self.given = True
            log.info("Compiling the numeric code, once after installation: about half a minute.")

    def on_end(self, event: Any) -> None:
        """The work that waited for it shows that it is over."""


event.register("numba:compile", _Notice())
