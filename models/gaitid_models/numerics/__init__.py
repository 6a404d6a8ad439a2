"""Numeric tools: compiling kernels, SIMD lanes, and probabilities from likelihood ratios."""
