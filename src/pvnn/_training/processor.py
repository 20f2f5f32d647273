"""Which of two ways to compute is the faster one on this processor."""

from functools import cache

import numpy as np
from threadpoolctl import threadpool_info

_WITH_AVX_512 = ("skylakex", "cooperlake", "sapphirerapids")  # OpenBLAS's names for its kernels


@cache
def has_avx_512() -> bool:
    """As OpenBLAS sees it. Only then has it kernels for small matrices, and NumPy a quick tanh."""
    return any(str(each.get("architecture")).lower() in _WITH_AVX_512 for each in threadpool_info())


def tanh_by_exp(z: np.ndarray) -> np.ndarray:
    """In place, and within 2e-7. In float32 without AVX-512 it takes a third less than np.tanh."""
    z += z
    with np.errstate(over="ignore"):
        np.exp(z, out=z)
    z += 1
    np.divide(-2, z, out=z)
    z += 1
    return z
