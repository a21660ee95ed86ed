// What the threads of a launch share: a barrier, and a request to stop.
#pragma once

#include <atomic>
#include <thread>

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#define FSLHD_X86
#endif

namespace fslhd {

// Unwinds a thread whose launch is no longer wanted.
struct Cancelled {};

// Python sets this word from another thread.
inline thread_local const volatile int* stop_request = nullptr;

static inline void check_for_stop() {
  if (*stop_request) throw Cancelled{};
}

// Phases may be microseconds apart, so threads spin. They soon yield, in case cores are short.
class Barrier {
 public:
  void wait(int threads);

  // Shares out a phase's work. The tickets count from 0 after each wait.
  int take_ticket() { return tickets_.fetch_add(1, std::memory_order_relaxed); }

 private:
  alignas(128) std::atomic<int> waiting_{0};
  alignas(128) std::atomic<unsigned> round_{0};
  alignas(128) std::atomic<int> tickets_{0};
};

}  // namespace fslhd
