// The Python module: picks an instruction set, and shares a launch's chains among threads.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

#include "../core/scoring/summary.h"
#include "instruction_set.h"
#ifdef FSLHD_X86_VARIANTS
#include "processor.h"
#endif

namespace nb = nanobind;
using namespace fslhd;

void Barrier::wait(int threads) {
  constexpr int kSpins = 4000;
  const unsigned round = round_.load(std::memory_order_relaxed);
  if (waiting_.fetch_add(1, std::memory_order_acq_rel) == threads - 1) {
    waiting_.store(0, std::memory_order_relaxed);
    tickets_.store(0, std::memory_order_relaxed);
    round_.store(round + 1, std::memory_order_release);
  }
  for (int spins = 0; round_.load(std::memory_order_acquire) == round; spins += spins < kSpins) {
    check_for_stop();
    if (spins == kSpins) std::this_thread::yield();
  }
}

namespace {

struct InstructionSet {
  std::string name;
  const Kernels &continuous, &discrete;
};

// Those that this processor has, fastest first.
std::vector<InstructionSet> usable_instruction_sets() {
  std::vector<InstructionSet> sets;
#ifdef FSLHD_X86_VARIANTS
  const Processor processor = this_processor();
  if (processor.avx512) sets.push_back({"avx512", avx512_0, avx512_1});
  if (processor.avx2) sets.push_back({"avx2", avx2_0, avx2_1});
#endif
  sets.push_back({"baseline", baseline_0, baseline_1});
  return sets;
}

// Far pairs give denormal terms, which x86 processors compute very slowly.
class FlushDenormals {
#ifdef FSLHD_X86
 public:
  FlushDenormals() { _mm_setcsr(saved_ | kFlushToZero | kDenormalsAreZero); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned kFlushToZero = 0x8000, kDenormalsAreZero = 0x40;
  const unsigned saved_ = _mm_getcsr();
#endif
};

struct Line {
  float numbers[32];
};

// How many lines each buffer of a launch takes, so that no two threads write to one.
struct Lines {
  std::size_t points, words;    // of a thread
  std::size_t field, shortcut;  // of a crew

  Lines(const Job& job, Buffers buffers)
      : points(holding(buffers.point_words)),
        words(holding(job.workspace_words)),
        field(holding(job.field_words)),
        shortcut(holding(buffers.shortcut_words)) {}

  static std::size_t holding(int count) { return std::size_t(count) / 32 + 1; }

  std::size_t of_threads(int threads) const { return std::size_t(threads) * (points + words); }
  std::size_t of_crews(int crews) const { return std::size_t(crews) * (field + shortcut); }

  // Threads that work `together` are one crew. Otherwise each is its own.
  std::size_t total(int threads, bool together) const {
    return of_threads(threads) + of_crews(together ? 1 : threads);
  }
};

// The threads' memory. A backend keeps it between launches, because fresh pages are slow.
class Memory {
 public:
  // Returns a worker for each thread.
  std::vector<Worker> workers(const Job& job, Lines lines, int threads, bool together) {
    const std::size_t needed = lines.total(threads, together);
    if (needed > size_) {
      size_ = 0;
      storage_.reset();
      storage_.reset(std::calloc(needed + 1, sizeof(Line)));
      if (!storage_) throw std::bad_alloc();
      size_ = needed;
    }
    void* start = storage_.get();
    std::size_t room = (size_ + 1) * sizeof(Line);
    Line* const first = static_cast<Line*>(std::align(sizeof(Line), 1, start, room));
    const bool screens = job.field_words && job.shortcut == kScreen;
    if (screens) near_lists_.resize(std::size_t(together ? 1 : threads));
    std::vector<Worker> found;
    for (int rank = 0; rank < threads; ++rank) {
      const int crew = together ? 0 : rank;
      Line* const own = first + lines.of_threads(rank);
      Line* const shared = first + lines.of_threads(threads) + lines.of_crews(crew);
      found.push_back({own->numbers, reinterpret_cast<int*>(own + lines.points), shared->numbers,
                       shared[lines.field].numbers, screens ? near_lists_.data() + crew : nullptr,
                       0, 1, nullptr});
    }
    return found;
  }

 private:
  std::unique_ptr<void, decltype(&std::free)> storage_{nullptr, std::free};
  std::size_t size_ = 0;
  std::vector<NearLists> near_lists_;
};

// Calls work(rank, threads) on as many of the threads as the system gives.
template <class Work>
void on_threads(int wanted, volatile int* stop, Work work) {
  std::atomic<int> started{0};
  std::atomic<bool> out_of_memory{false};
  const auto guarded = [&](int rank) {
    while (started == 0) std::this_thread::yield();
    [[maybe_unused]] const FlushDenormals flush{};
    stop_request = stop;
    try {
      work(rank, started.load());
    } catch (const Cancelled&) {
      // Python asked for this, and knows.
    } catch (const std::bad_alloc&) {
      out_of_memory = true;
      *stop = 1;
    }
  };

  std::vector<std::thread> helpers;
  helpers.reserve(std::size_t(wanted));
  try {
    for (int rank = 1; rank < wanted; ++rank) helpers.emplace_back(guarded, rank);
  } catch (const std::system_error&) {
    // The system gives no more threads. Those that started do all the work.
  }
  started = int(helpers.size()) + 1;
  guarded(0);
  for (std::thread& helper : helpers) helper.join();
  if (out_of_memory) throw std::bad_alloc();
}

// Calls work(arrays) with a summary that only this thread adds to, and then merges that.
template <class Work>
void with_own_summary(const Job& job, Arrays arrays, std::mutex& merging, Work work) {
  if (job.bins == 0) return work(arrays);
  std::vector<u64> words(std::size_t(Summary::words(job)));
  const Summary whole(job, arrays.summary), part(job, words.data());
  whole.lend_thresholds(part);
  arrays.summary = words.data();
  work(arrays);
  const std::lock_guard<std::mutex> lock(merging);
  whole.merge(part);
}

// The threads share the chains out, or `together` work on each in turn.
void run_chains(const Kernels& kernels, Kernel kernel, int variant, const Job& job,
                const Arrays& arrays, int threads, bool together, Memory& memory,
                volatile int* stop) {
  threads = std::max(1, together ? threads : std::min(threads, job.chains));
  const Lines lines(job, kernels.buffers(job));
  const std::vector<Worker> workers = memory.workers(job, lines, threads, together);
  const int chunk = std::max(1, job.chains / (32 * threads));
  std::atomic<int> next{0};
  Barrier barrier;
  std::mutex merging;
  on_threads(threads, stop, [&](int rank, int count) {
    Worker worker = workers[std::size_t(rank)];
    if (together) {
      worker.rank = rank;
      worker.crew_size = count;
      worker.barrier = &barrier;
      return kernels.run(kernel, variant, job, arrays, 0, job.chains, worker);
    }
    with_own_summary(job, arrays, merging, [&](const Arrays& own) {
      for (int first; (first = next.fetch_add(chunk)) < job.chains;) {
        kernels.run(kernel, variant, job, own, first, std::min(first + chunk, job.chains), worker);
      }
    });
  });
}

void require_match(bool matches) {
  if (matches) return;
  throw std::invalid_argument("the compiled module does not match the package: reinstall it");
}

const Kernels& kernels_for(const std::string& instruction_set, int variant, bool discrete) {
  static const std::vector<InstructionSet> sets = usable_instruction_sets();
  for (const InstructionSet& set : sets) {
    require_match(0 <= variant && variant < set.discrete.variant_count);
    if (set.name == instruction_set) return discrete ? set.discrete : set.continuous;
  }
  throw std::invalid_argument("this processor cannot run " + instruction_set);
}

template <class Struct>
Struct unpacked(const nb::bytes& packed) {
  Struct value;
  require_match(packed.size() == sizeof value);
  std::memcpy(&value, packed.c_str(), sizeof value);
  return value;
}

template <class T>
using Array = nb::ndarray<T, nb::c_contig, nb::device::cpu>;

// A launch ends early, and leaves its chains where they happen to be, once `stop` is not 0.
void launch(const std::string& instruction_set, int kernel, int variant, int threads, bool together,
            const nb::bytes& packed_job, Memory& memory, Array<int> stop, Array<const int> tables,
            Array<int> levels, Array<int> best, Array<float> memo, Array<unsigned char> records,
            Array<float> scores, Array<float> motion, Array<u64> summary, Array<int> genomes) {
  const Job job = unpacked<Job>(packed_job);
  const Kernels& kernels = kernels_for(instruction_set, variant, job.any_pieces);
  require_match(records.size() % sizeof(Record) == 0 && 0 <= kernel &&
                kernel < int(Kernel::kCount));
  require_match(summary.size() == std::size_t(job.bins ? Summary::words(job) : 0));
  const Arrays arrays{tables.data(),
                      levels.data(),
                      best.data(),
                      memo.data(),
                      reinterpret_cast<Record*>(records.data()),
                      scores.data(),
                      motion.data(),
                      summary.data(),
                      genomes.data()};
  const nb::gil_scoped_release release;
  run_chains(kernels, Kernel(kernel), variant, job, arrays, threads, together, memory, stop.data());
}

// The memory that a launch takes for its threads. Lists that grow with the design come on top.
std::size_t launch_bytes(const std::string& instruction_set, int threads, bool together,
                         const nb::bytes& packed_job) {
  const Job job = unpacked<Job>(packed_job);
  const Lines lines(job, kernels_for(instruction_set, 0, job.any_pieces).buffers(job));
  return lines.total(threads, together) * sizeof(Line);
}

// `columns` is empty if every factor is continuous.
void sum_rows(const std::string& instruction_set, int variant, int threads,
              const nb::bytes& packed_job, Array<double> points, Array<const unsigned char> columns,
              Array<double> sums, Array<double> smallest) {
  const Kernels& kernels = kernels_for(instruction_set, variant, columns.size() > 0);
  const RowJob job = unpacked<RowJob>(packed_job);
  const auto* const kinds = reinterpret_cast<const ColumnOf<double>*>(columns.data());
  const RowArrays arrays{points.data(), columns.size() ? kinds : nullptr, sums.data(),
                         smallest.data()};
  const nb::gil_scoped_release release;
  int never = 0;
  on_threads(threads, &never,
             [&](int rank, int count) { kernels.sum_rows(variant, job, arrays, rank, count); });
}

std::vector<std::string> instruction_sets() {
  std::vector<std::string> names;
  for (const InstructionSet& set : usable_instruction_sets()) names.push_back(set.name);
  return names;
}

int lanes(const std::string& instruction_set) {
  return kernels_for(instruction_set, 0, false).lanes;
}

}  // namespace

NB_MODULE(_fslhd_cpu, module) {
  // Python need not free every object as it exits, and users can do nothing about a warning of it.
  nb::set_leak_warnings(false);
  nb::class_<Memory>(module, "Memory").def(nb::init<>());
  module.def("instruction_sets", instruction_sets);
  module.def("lanes", lanes);
  module.def("stride_for", stride_for);
  module.def("launch_bytes", launch_bytes);
  // A converted array would be a copy, and the results would be lost.
  const auto any = nb::arg();
  const auto same = nb::arg().noconvert();
  module.def("launch", launch, any, any, any, any, any, any, any, same, same, same, same, same,
             same, same, same, same, same);
  module.def("sum_rows", sum_rows, any, any, any, any, same, same, same, same);
}
