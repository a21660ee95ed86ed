// The Python module: picks an instruction set, and shares a launch's chains among threads.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <memory>
#include <stdexcept>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "instruction_set.h"

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#define FSLHD_HAS_MXCSR
#endif

namespace nb = nanobind;
using namespace fslhd;

namespace {

struct InstructionSet {
  std::string name;
  Runner* run;
};

// Those that this processor has, fastest first.
std::vector<InstructionSet> usable_instruction_sets() {
  std::vector<InstructionSet> sets;
#ifdef FSLHD_X86_VARIANTS
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    sets.push_back({"avx512", run_avx512});
  }
  if (avx2) sets.push_back({"avx2", run_avx2});
#endif
  sets.push_back({"baseline", run_baseline});
  return sets;
}

// Far pairs give denormal terms, which x86 processors compute very slowly.
class FlushDenormals {
#ifdef FSLHD_HAS_MXCSR
 public:
  FlushDenormals() { _mm_setcsr(saved_ | kFlushToZero | kDenormalsAreZero); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned kFlushToZero = 0x8000, kDenormalsAreZero = 0x40;
  const unsigned saved_ = _mm_getcsr();
#endif
};

// Zeroed memory that starts a cache line and shares none with another thread's.
template <class T>
class Buffer {
 public:
  explicit Buffer(std::size_t count) : lines_((count * sizeof(T) + kLine - 1) / kLine) {}
  T* data() { return reinterpret_cast<T*>(lines_.data()); }

 private:
  static constexpr std::size_t kLine = 128;
  struct alignas(kLine) Line {
    unsigned char bytes[kLine];
  };
  std::vector<Line> lines_;
};

struct ThreadMemory {
  Buffer<float> points;
  Buffer<int> words;

  explicit ThreadMemory(const Job& job)
      : points(std::size_t(job.factors) * std::size_t(job.stride)),
        words(std::size_t(job.workspace_words)) {}
};

void run_on_threads(Runner* run, Kernel kernel, int variant, const Job& job, const Arrays& arrays,
                    int threads) {
  threads = std::max(1, std::min(threads, job.chains));
  // Allocated here, where running out of memory can still become a Python exception.
  std::vector<ThreadMemory> memory(std::size_t(threads), ThreadMemory{job});
  const int chunk = std::max(1, job.chains / (32 * threads));
  std::atomic<int> next{0};
  const auto work = [&](ThreadMemory& own) {
    [[maybe_unused]] const FlushDenormals flush{};
    for (int first; (first = next.fetch_add(chunk)) < job.chains;) {
      run(kernel, variant, job, arrays, first, std::min(first + chunk, job.chains),
          own.points.data(), own.words.data());
    }
  };

  std::vector<std::thread> helpers;
  helpers.reserve(memory.size());
  try {
    for (std::size_t i = 1; i < memory.size(); ++i) helpers.emplace_back(work, std::ref(memory[i]));
  } catch (const std::system_error&) {
    // The system gives no more threads. Those that started do all the work.
  }
  work(memory[0]);
  for (std::thread& helper : helpers) helper.join();
}

template <class T>
using Array = nb::ndarray<T, nb::c_contig, nb::device::cpu>;

void launch(const std::string& instruction_set, int kernel, int variant, int threads,
            const nb::bytes& packed_job, Array<const int> tables, Array<int> levels,
            Array<int> best, Array<float> memo, Array<unsigned char> records, Array<float> scores) {
  Job job;
  if (packed_job.size() != sizeof job || records.size() % sizeof(Record) != 0 || kernel < 0 ||
      kernel >= int(Kernel::kCount) || variant < 0 || variant >= kVariantCount) {
    throw std::invalid_argument("the compiled module does not match the package: reinstall it");
  }
  std::memcpy(&job, packed_job.c_str(), sizeof job);
  const Arrays arrays{tables.data(),
                      levels.data(),
                      best.data(),
                      memo.data(),
                      reinterpret_cast<Record*>(records.data()),
                      scores.data()};

  static const std::vector<InstructionSet> sets = usable_instruction_sets();
  for (const InstructionSet& set : sets) {
    if (set.name != instruction_set) continue;
    const nb::gil_scoped_release release;
    return run_on_threads(set.run, Kernel(kernel), variant, job, arrays, threads);
  }
  throw std::invalid_argument("this processor cannot run " + instruction_set);
}

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const InstructionSet& set : usable_instruction_sets()) names.push_back(set.name);
  return names;
}

}  // namespace

NB_MODULE(_fslhd_cpu, module) {
  module.def("instruction_sets", instruction_sets);
  module.def("launch", launch, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg().noconvert(), nb::arg().noconvert(), nb::arg().noconvert(),
             nb::arg().noconvert(), nb::arg().noconvert(), nb::arg().noconvert());
}
