// Which vector instructions this x86 processor, and its operating system, can run.
//
// The compilers' own builtins for this need a runtime library that Clang lacks on Windows.
#pragma once

namespace fslhd {

struct Processor {
  bool avx2 = false;    // with FMA
  bool avx512 = false;  // F, DQ, BW and VL
};

inline Processor this_processor() {
  unsigned a, b, c, d;
  const auto ask = [&](unsigned leaf) {
    __asm__("cpuid" : "=a"(a), "=b"(b), "=c"(c), "=d"(d) : "a"(leaf), "c"(0u));
  };
  const auto has = [](unsigned word, unsigned bits) { return (word & bits) == bits; };
  constexpr unsigned kFmaXsaveAvx = 1u << 12 | 1u << 27 | 1u << 28, kAvx2 = 1u << 5;
  constexpr unsigned kAvx512 = 1u << 16 | 1u << 17 | 1u << 30 | 1u << 31;
  constexpr unsigned kAvxRegisters = 0x6, kAvx512Registers = 0xe6;

  ask(0);
  if (a < 7) return {};
  ask(1);
  if (!has(c, kFmaXsaveAvx)) return {};
  unsigned saved;  // the registers that the system keeps between threads
  __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0u));
  ask(7);
  const bool avx2 = has(b, kAvx2) && has(saved, kAvxRegisters);
  return {avx2, avx2 && has(b, kAvx512) && has(saved, kAvx512Registers)};
}

}  // namespace fslhd
