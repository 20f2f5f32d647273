"""Which of two ways to compute is the faster one on this processor."""

import math
from functools import cache

import numpy as np
import torch
from threadpoolctl import threadpool_info

_WITH_AVX_512 = ("skylakex", "cooperlake", "sapphirerapids")  # OpenBLAS's names for its kernels


@cache
def has_avx_512() -> bool:
    """As OpenBLAS sees it. Only then has it kernels for small matrices, and NumPy a quick tanh."""
    return any(str(each.get("architecture")).lower() in _WITH_AVX_512 for each in threadpool_info())


def tanh_by_exp(z: np.ndarray) -> np.ndarray:
    """In place, and within 3e-7. In float32 without AVX-512 it takes half of np.tanh's time."""
    z *= 2 / math.log(2)
    torch.from_numpy(z).exp2_()
    z += 1
    np.divide(-2, z, out=z)
    z += 1
    return z
