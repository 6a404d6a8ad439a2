"""Compiles numeric kernels with numba, and keeps the machine code on disk."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

log = logging.getLogger(__name__)

Kernel = Callable[..., Any]


def compiled(signature: Any = None, **options: Any) -> Callable[[Kernel], Kernel]:
    """`numba.njit` with a cache. With a signature it compiles at once, otherwise on first use."""

    def compile_(function: Kernel) -> Any:
        try:
            return numba.njit(signature, cache=True, **options)(function)
        except RuntimeError:  # No directory to cache in, as in a read-only container.
            return numba.njit(signature, **options)(function)

    return compile_


kernel = compiled(fastmath=True, error_model="numpy")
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
