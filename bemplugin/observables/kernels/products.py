"""A pass over many currents that NumPy would make four times, with temporary copies."""

from bemplugin.arrays import Complexes, Reals
from bemplugin.jit import lean_kernel


@lean_kernel
def add_real_products(total: Reals, factor: float, left: Complexes, right: Complexes) -> None:
    """total += factor · Re(left* right), all of one shape in two dimensions."""
    for n in range(total.shape[0]):
        for s in range(total.shape[1]):
            total[n, s] += factor * (left[n, s].real * right[n, s].real + left[n, s].imag * right[n, s].imag)
