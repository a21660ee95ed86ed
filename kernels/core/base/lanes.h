// Everything that differs between compilers: a pack of floats and its arithmetic.
//
// A CPU build sets FSLHD_LANES to its vector width. On a GPU, and on compilers without vector
// extensions, a pack is one float. NVRTC has no standard headers, so the core uses none.
#pragma once

#if defined(__GNUC__) || defined(__clang__)  // clang-cl has GCC's extensions, without saying so
#define FSLHD_GNU
#endif

#ifdef __CUDACC__
#define FSLHD_FN __device__ __forceinline__
#define FSLHD_LAMBDA
#else
#include <math.h>
#include <string.h>
#ifdef __SSE2__
#include <immintrin.h>
#endif
#if defined(FSLHD_GNU) && !defined(__SANITIZE_ADDRESS__)  // sanitized, it takes minutes to build
#define FSLHD_LAMBDA __attribute__((always_inline))
#else
#define FSLHD_LAMBDA
#endif
#define FSLHD_FN inline FSLHD_LAMBDA
#endif

// A CPU calls large or rare work, to keep its code small. A GPU would need a stack frame for that.
#if defined(FSLHD_GNU) && !defined(__CUDACC__)
#define FSLHD_CALLED __attribute__((noinline))
#define FSLHD_UNROLL _Pragma("GCC unroll 8")
#else
#define FSLHD_CALLED FSLHD_FN
#define FSLHD_UNROLL
#endif

// NVRTC unrolls every inner loop, which outside the hot one only triples the time to compile.
#ifdef __CUDACC_RTC__
#define FSLHD_ROLLED _Pragma("unroll 1")
#define FSLHD_IN_REGISTERS _Pragma("unroll")  // a rolled loop would put its array on a stack
#pragma nv_diag_suppress 177                  // each build leaves the other criteria unused
#else
#define FSLHD_ROLLED
#define FSLHD_IN_REGISTERS
#endif

// A hot loop over the factors, which is unrolled if their number is known.
#if defined(__CUDACC_RTC__) && FSLHD_FACTORS > 0
#define FSLHD_FACTORWISE FSLHD_IN_REGISTERS
#else
#define FSLHD_FACTORWISE FSLHD_ROLLED
#endif

#if !defined(FSLHD_LANES) || !defined(FSLHD_GNU)
#undef FSLHD_LANES
#define FSLHD_LANES 1
#endif

// The core has internal linkage, so the linker cannot mix builds for different instruction sets.
namespace {

constexpr int kLanes = FSLHD_LANES;
constexpr float kHuge = 3e38f;

#if FSLHD_LANES > 1
using Floats = float __attribute__((vector_size(4 * kLanes)));
using Ints = int __attribute__((vector_size(4 * kLanes)));
using Words = unsigned __attribute__((vector_size(4 * kLanes)));
using Longs = unsigned long long __attribute__((vector_size(4 * kLanes)));
using Doubles = double __attribute__((vector_size(4 * kLanes)));
#else
using Floats = float;
using Ints = int;
using Words = unsigned;
using Longs = unsigned long long;
using Doubles = double;
#endif

constexpr int kLongLanes = sizeof(Longs) / sizeof(unsigned long long);

template <class To, class From>
FSLHD_FN To bit_cast(const From& from) {
  static_assert(sizeof(To) == sizeof(From));
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

template <class T>
FSLHD_FN T lesser(T a, T b) {
  return a < b ? a : b;
}

template <class T>
FSLHD_FN T greater(T a, T b) {
  return a > b ? a : b;
}

// Makes a GPU load values again, where keeping them all would spill registers. It takes a real
// fence, because the assembler merges loads across an empty `asm`.
FSLHD_FN void forget_loads() {
#ifdef __CUDACC_RTC__
  __syncwarp(__activemask());
#endif
}

FSLHD_FN Floats splat(float value) { return value - Floats{}; }
FSLHD_FN float magnitude(float x) { return fabsf(x); }
FSLHD_FN double magnitude(double x) { return fabs(x); }
FSLHD_FN float square_root(float x) { return sqrtf(x); }
FSLHD_FN float to_power(float x, float exponent) { return powf(x, exponent); }
FSLHD_FN float infinity() { return bit_cast<float>(0x7f800000); }

// -1, 0 or 1, but for a number that is all rounding.
FSLHD_FN Floats sign(Floats x) { return lesser(greater(x * 1e6f, splat(-1)), splat(1)); }

template <class Pack, class Number>
FSLHD_FN Pack load_as(const Number* source) {
  if constexpr (sizeof(Pack) == sizeof(Number)) {
    return *source;
  } else {
    Pack pack;
    memcpy(&pack, source, sizeof pack);
    return pack;
  }
}

template <class Pack, class Number>
FSLHD_FN void store(Number* target, Pack pack) {
  if constexpr (sizeof(Pack) == sizeof(Number)) {
    *target = pack;
  } else {
    memcpy(target, &pack, sizeof pack);
  }
}

FSLHD_FN Floats load(const float* source) { return load_as<Floats>(source); }
FSLHD_FN Ints load(const int* source) { return load_as<Ints>(source); }

// Leaves the lanes from `count` on alone, because they may be another thread's.
FSLHD_FN void subtract_some(float* target, Floats pack, int count) {
  float values[kLanes];
  store(values, pack);
  for (int lane = 0; lane < lesser(count, kLanes); ++lane) target[lane] -= values[lane];
}

// The full product of the low half of `a` and `b`.
FSLHD_FN unsigned long long multiply_low(unsigned long long a, unsigned b) {
  return (a & 0xffffffffu) * b;
}

#if FSLHD_LANES > 1

FSLHD_FN Ints lane_numbers() {
  constexpr int numbers[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
  return load(numbers);
}

FSLHD_FN Longs long_lane_numbers() {
  constexpr unsigned long long numbers[] = {0, 1, 2, 3, 4, 5, 6, 7};
  return load_as<Longs>(numbers);
}

FSLHD_FN Floats magnitude(Floats x) { return bit_cast<Floats>(bit_cast<Ints>(x) & 0x7fffffff); }
FSLHD_FN Doubles magnitude(Doubles x) {
  return bit_cast<Doubles>(bit_cast<Longs>(x) & (~0ull >> 1));
}
FSLHD_FN Floats divide(Floats a, Floats b) { return a / b; }
FSLHD_FN Floats to_floats(Ints x) { return __builtin_convertvector(x, Floats); }
FSLHD_FN Ints count_of(Ints condition) { return -condition; }

// A bit for each lane in which a condition holds.
FSLHD_FN unsigned lane_bits(Ints condition) {
#if FSLHD_LANES == 16 && defined(__AVX512DQ__)
  return _mm512_movepi32_mask(__m512i(condition));
#elif FSLHD_LANES == 8 && defined(__AVX2__)
  return unsigned(_mm256_movemask_ps(__m256(condition)));
#else
  unsigned bits = 0;
  for (int lane = 0; lane < kLanes; ++lane) bits |= unsigned(condition[lane]) & 1u << lane;
  return bits;
#endif
}

// x^exponent for x up to 1. Most are negligible, which a bound on the logarithm shows.
FSLHD_FN Doubles any_power(Doubles x, double exponent) {
  for (int lane = 0; lane < kLanes / 2; ++lane) {
    const double base = x[lane];
    x[lane] = 2 * (1 - base) * exponent > 60 * (1 + base) ? 0 : base == 1 ? 1 : pow(base, exponent);
  }
  return x;
}

// Compilers do not find the one instruction that x86 has for this.
FSLHD_FN Longs multiply_low(Longs a, unsigned b) {
#if FSLHD_LANES == 16 && defined(__AVX512F__)
  return Longs(_mm512_maskz_mul_epu32(0xff, __m512i(a), __m512i(Longs{} + b)));
#elif FSLHD_LANES == 8 && defined(__AVX2__)
  return Longs(_mm256_mul_epu32(__m256i(a), __m256i(Longs{} + b)));
#elif FSLHD_LANES == 4 && defined(__SSE2__)
  return Longs(_mm_mul_epu32(__m128i(a), __m128i(Longs{} + b)));
#else
  return (a & 0xffffffffu) * b;
#endif
}

template <class Combine>
FSLHD_FN float reduce_lanes(Floats pack, Combine combine) {
  using Quad = float __attribute__((vector_size(16)));
  struct Quads {
    Quad at[kLanes / 4];
  };
  const Quads quads = bit_cast<Quads>(pack);
  Quad quad = quads.at[0];
  for (int i = 1; i < kLanes / 4; ++i) quad = combine(quad, quads.at[i]);
  quad = combine(quad, Quad{quad[2], quad[3], quad[2], quad[3]});
  return combine(quad[0], quad[1]);
}

FSLHD_FN float lane_sum(Floats pack) {
  return reduce_lanes(pack, [](auto a, auto b) { return a + b; });
}

FSLHD_FN float lane_min(Floats pack) {
  return reduce_lanes(pack, [](auto a, auto b) { return lesser(a, b); });
}

FSLHD_FN Floats binary_log(Floats x) {
  constexpr int kRootHalfBits = 0x3f3504f3;
  const Ints octave = (bit_cast<Ints>(x) - kRootHalfBits) >> 23;
  const Floats mantissa = bit_cast<Floats>(bit_cast<Ints>(x) - octave * (1 << 23));
  const Floats z = (mantissa - 1.0f) / (mantissa + 1.0f), z2 = z * z;
  return to_floats(octave) +
         z * (2.88539008f + z2 * (0.96179669f + z2 * (0.57707802f + z2 * 0.41219858f)));
}

// 2^x. It stops falling at 2^-126, but overflows to infinity, which is what rejects a move.
FSLHD_FN Floats binary_exp(Floats x) {
  const Floats y = greater(lesser(x, splat(128.0f)), splat(-126.0f));
  const Ints biased = __builtin_convertvector(y + 127.5f, Ints);
  const Floats r = (y - to_floats(biased - 127)) * 0.69314718f;
  const Floats high_terms = 1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720));
  const Floats exp_r = 1.0f + r * (1.0f + r * (0.5f + r * (1.0f / 6 + r * high_terms)));
  return exp_r * bit_cast<Floats>(biased << 23);
}

FSLHD_FN Floats to_power(Floats x, float exponent) { return binary_exp(exponent * binary_log(x)); }

FSLHD_FN Floats square_root(Floats x) {
  for (int lane = 0; lane < kLanes; ++lane) x[lane] = sqrtf(x[lane]);
  return x;
}

#else

FSLHD_FN float to_floats(int x) { return float(x); }
FSLHD_FN int count_of(bool condition) { return condition; }
FSLHD_FN unsigned lane_bits(bool condition) { return condition; }
FSLHD_FN double any_power(double x, double exponent) { return exp2(exponent * log2(x)); }
FSLHD_FN int lane_numbers() { return 0; }
FSLHD_FN Longs long_lane_numbers() { return 0; }
FSLHD_FN float lane_sum(float pack) { return pack; }
FSLHD_FN float lane_min(float pack) { return pack; }

#ifdef __CUDACC__
FSLHD_FN float divide(float a, float b) { return __fdividef(a, b); }
#else
FSLHD_FN float divide(float a, float b) { return a / b; }
#endif

FSLHD_FN float binary_log(float x) { return log2f(x); }
FSLHD_FN float binary_exp(float x) { return exp2f(x); }

#endif

}  // namespace
