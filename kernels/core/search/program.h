// Runs the postfix programs of `_model/region/program.py`, which stand for rules that are not
// linear.
#pragma once

#include "../base/grid.h"

// A GPU keeps the stack in slow memory, so only the builds that need programs have them.
#ifndef FSLHD_PROGRAMS
#define FSLHD_PROGRAMS 1
#endif

namespace {

constexpr bool kMayHavePrograms = FSLHD_PROGRAMS;
constexpr int kStack = 64;
constexpr int kStepWords = 4;  // two doubles: the operation, and its number

// clang-format off
enum Op : int {
  kFactor, kNumber,
  kNegate, kAbs, kSqrt, kExp, kLog, kLog10, kSin, kCos,
  kAdd, kSub, kMult, kDiv, kPow, kMin, kMax, kAtMost, kBelow, kEqual, kUnequal, kAnd, kOr,
};

// An operation on one operand has it as both `a` and `b`.
FSLHD_FN double operate(int op, double a, double b) {
  switch (op) {
    case kNegate: return -a;
    case kAbs: return fabs(a);
    case kSqrt: return sqrt(a);
    case kExp: return exp(a);
    case kLog: return log(a);
    case kLog10: return log10(a);
    case kSin: return sin(a);
    case kCos: return cos(a);
    case kAdd: return a + b;
    case kMult: return a * b;
    case kDiv: return a / b;
    case kPow: return pow(a, b);
    case kMin: case kOr: return lesser(a, b);
    case kMax: case kAnd: return greater(a, b);
    case kBelow: return a - b + (1e-12 * (fabs(a) + fabs(b)) + 1e-300);
    case kEqual: return fabs(a - b);
    case kUnequal: return a == b ? 1 : -1;
    default: return a - b;  // kSub and kAtMost
  }
}
// clang-format on

// Numbers are told apart by their bits, which no setting of the compiler can assume away.
FSLHD_FN bool is_defined(double x) { return (bit_cast<fslhd::u64>(x) >> 52 & 0x7ff) != 0x7ff; }

// Whether a run keeps a program, given a function from each factor to the run's value.
template <class ValueOf>
FSLHD_FN bool keeps_program(const int* steps, int count, const ValueOf& value_of) {
  double stack[kStack];
  int top = -1;
  stack[0] = 0;
  FSLHD_ROLLED
  for (const int* step = steps; step < steps + count * kStepWords; step += kStepWords) {
    const int op = int(double_at(step));
    if (op < kNegate) {
      stack[++top] = op == kFactor ? value_of(int(double_at(step + 2))) : double_at(step + 2);
      continue;
    }
    const double b = stack[top];
    top -= op >= kAdd;
    const double a = stack[top];
    if (!is_defined(a) || (op == kAnd && a > 0) || (op == kOr && a <= 0)) continue;
    stack[top] = is_defined(b) ? operate(op, a, b) : b;
  }
  return is_defined(stack[0]) && stack[0] <= 0;
}

}  // namespace
