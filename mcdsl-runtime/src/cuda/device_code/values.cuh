// What a model's code is written against.

template <class... Kernels> struct Program {};

// The second, if either is not a number.
__device__ inline real lesser(real a, real b) { return a < b ? a : b; }
__device__ inline real greater(real a, real b) { return a > b ? a : b; }

__device__ inline unsigned to_bits(float x) { return __float_as_uint(x); }
__device__ inline unsigned long long to_bits(double x) { return __double_as_longlong(x); }
__device__ inline float from_bits(unsigned x) { return __uint_as_float(x); }
__device__ inline double from_bits(unsigned long long x) { return __longlong_as_double(x); }

// Above 0 and at most 1.
__device__ inline float uniform(unsigned x) { return fmaf(__uint2float_rn(x), 0x1p-32f, 0x1p-33f); }
__device__ inline double uniform(unsigned long long x) { return from_bits(x >> 12 | to_bits(1.0)) - (1.0 - 0x1p-53); }

#if MCDSL_FAST_MATH
__device__ inline real power_of_two(real x) { return exp2f(lesser(125.0f, x)); }
__device__ inline real logarithm(real x) { return x > 0.0f ? __logf(x) : from_bits(~0u); }
__device__ inline real quarter_sine(real x) { return __sinf(6.283185307f * x); }
#endif
