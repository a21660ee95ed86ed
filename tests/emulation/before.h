// Goes before the CUDA source, and lets a host compiler build it. Each CUDA thread is a fibre that
// runs until it meets a barrier or a shuffle, in an order that changes every time.
#include <math.h>
#include <string.h>
#include <ucontext.h>

#include <algorithm>
#include <functional>
#include <numeric>
#include <random>
#include <utility>
#include <vector>

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(...)
#define ASAN_UNPOISON_MEMORY_REGION(...)
#define __sanitizer_start_switch_fiber(...)
#define __sanitizer_finish_switch_fiber(...)
#endif

#define __CUDACC__
#define __device__
#define __global__
#define __shared__
#define __forceinline__ inline
#define __launch_bounds__(...)

struct Index {
  unsigned x;
};
static Index threadIdx, blockIdx, gridDim;

namespace emulation {

constexpr unsigned kWarp = 32;
enum Stop { kBarrier, kShuffle, kBallot, kExit };

struct Fibre {
  ucontext_t context;
  std::vector<char> stack = std::vector<char>(48 * 1024);
  Stop stop;
  unsigned long long offered;
};

static Fibre fibres[kWarp];
static unsigned long long exchanged[kWarp];
static ucontext_t scheduler;
[[maybe_unused]] static const void* scheduler_stack;
[[maybe_unused]] static size_t scheduler_stack_size;
static std::function<void()> kernel;

static void wait_for_all(Stop stop) {
  Fibre& self = fibres[threadIdx.x];
  self.stop = stop;
  [[maybe_unused]] void* frames = nullptr;
  __sanitizer_start_switch_fiber(stop == kExit ? nullptr : &frames, scheduler_stack,
                                 scheduler_stack_size);
  swapcontext(&self.context, &scheduler);
  __sanitizer_finish_switch_fiber(frames, nullptr, nullptr);
}

static void run_thread() {
  __sanitizer_finish_switch_fiber(nullptr, &scheduler_stack, &scheduler_stack_size);
  kernel();
  wait_for_all(kExit);
}

static void resume(unsigned thread) {
  threadIdx.x = thread;
  [[maybe_unused]] void* frames = nullptr;
  __sanitizer_start_switch_fiber(&frames, fibres[thread].stack.data(), fibres[thread].stack.size());
  swapcontext(&scheduler, &fibres[thread].context);
  __sanitizer_finish_switch_fiber(frames, nullptr, nullptr);
}

static void prepare(Fibre& fibre) {
  getcontext(&fibre.context);
  fibre.context.uc_stack.ss_sp = fibre.stack.data();
  fibre.context.uc_stack.ss_size = fibre.stack.size();
  makecontext(&fibre.context, run_thread, 0);
}

// Returns false if the threads stop at different things, which would hang a real warp.
static bool run_block(std::mt19937& random) {
  for (Fibre& fibre : fibres) prepare(fibre);
  unsigned order[kWarp];
  std::iota(order, order + kWarp, 0u);
  do {
    std::shuffle(order, order + kWarp, random);
    for (unsigned thread : order) resume(thread);
    for (unsigned thread = 0; thread < kWarp; ++thread) {
      if (fibres[thread].stop != fibres[0].stop) return false;
      exchanged[thread] = fibres[thread].offered;
    }
  } while (fibres[0].stop != kExit);
  return true;
}

}  // namespace emulation

static void __syncwarp() { emulation::wait_for_all(emulation::kBarrier); }

template <class T>
static T __shfl_sync(unsigned, T value, int source) {
  memcpy(&emulation::fibres[threadIdx.x].offered, &value, sizeof value);
  emulation::wait_for_all(emulation::kShuffle);
  memcpy(&value, &emulation::exchanged[source], sizeof value);
  return value;
}

template <class T>
static T __shfl_xor_sync(unsigned members, T value, int mask) {
  return __shfl_sync(members, value, int(threadIdx.x) ^ mask);
}

static unsigned __ballot_sync(unsigned, bool condition) {
  emulation::fibres[threadIdx.x].offered = condition;
  emulation::wait_for_all(emulation::kBallot);
  unsigned votes = 0;
  for (unsigned thread = 0; thread < emulation::kWarp; ++thread) {
    votes |= unsigned(emulation::exchanged[thread]) << thread;
  }
  return votes;
}

static int __popc(unsigned bits) { return __builtin_popcount(bits); }
static int __ffs(int bits) { return __builtin_ffs(bits); }
[[maybe_unused]] static float __fdividef(float a, float b) { return a / b; }
