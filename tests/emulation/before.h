// Goes before the CUDA source, and lets a host compiler build it. Each CUDA thread is a fibre that
// runs until it meets a barrier or a shuffle, in an order that changes every time. Each warp runs
// on by itself until a block's barrier, so that a missing one changes the answer.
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

constexpr unsigned kWarp = 32, kMostThreads = 64;
enum Stop { kBarrier, kShuffle, kBallot, kBlockBarrier, kExit };

struct Fibre {
  ucontext_t context;
  std::vector<char> stack = std::vector<char>(48 * 1024);
  Stop stop;
  unsigned long long offered;
};

static Fibre fibres[kMostThreads];
static unsigned long long exchanged[kWarp];  // of the warp that is running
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

static std::vector<unsigned> shuffled(unsigned count, std::mt19937& random) {
  std::vector<unsigned> order(count);
  std::iota(order.begin(), order.end(), 0u);
  std::shuffle(order.begin(), order.end(), random);
  return order;
}

// Returns false if the threads stop at different things, which would hang a real warp.
static bool run_warp(unsigned first, std::mt19937& random) {
  do {
    for (unsigned lane : shuffled(kWarp, random)) resume(first + lane);
    for (unsigned lane = 0; lane < kWarp; ++lane) {
      if (fibres[first + lane].stop != fibres[first].stop) return false;
      exchanged[lane] = fibres[first + lane].offered;
    }
  } while (fibres[first].stop < kBlockBarrier);
  return true;
}

static bool run_block(unsigned threads, std::mt19937& random) {
  for (unsigned thread = 0; thread < threads; ++thread) prepare(fibres[thread]);
  do {
    for (unsigned warp : shuffled(threads / kWarp, random)) {
      if (!run_warp(warp * kWarp, random)) return false;
    }
    if (fibres[0].stop != fibres[threads - 1].stop) return false;
  } while (fibres[0].stop != kExit);
  return true;
}

}  // namespace emulation

inline void __syncwarp() { emulation::wait_for_all(emulation::kBarrier); }
inline void __syncthreads() { emulation::wait_for_all(emulation::kBlockBarrier); }

template <class T>
static T __shfl_sync(unsigned, T value, int source) {
  memcpy(&emulation::fibres[threadIdx.x].offered, &value, sizeof value);
  emulation::wait_for_all(emulation::kShuffle);
  memcpy(&value, &emulation::exchanged[source], sizeof value);
  return value;
}

template <class T>
static T __shfl_xor_sync(unsigned members, T value, int mask) {
  return __shfl_sync(members, value, int(threadIdx.x % emulation::kWarp) ^ mask);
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

// A fibre is never interrupted, so these are atomic as they stand.
static void atomicAdd(unsigned long long* word, unsigned long long more) { *word += more; }
static void atomicMax(unsigned long long* word, unsigned long long value) {
  *word = std::max(*word, value);
}

static int __popc(unsigned bits) { return __builtin_popcount(bits); }
static int __ffs(int bits) { return __builtin_ffs(bits); }
[[maybe_unused]] static float __fdividef(float a, float b) { return a / b; }
