"""The kernels that are compiled anew for each model.

`kernel_cache` copies these modules beside a generated `system.py`. The model's sizes and sparsity
are then compile-time constants, and its equations are inlined.
"""
