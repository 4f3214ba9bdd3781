"""Building blocks of the compiled code: caching, SIMD vectors and random numbers."""
