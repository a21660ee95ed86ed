// Goes after the CUDA source. For each kernel, Python gets its signature and a way to launch it.

alignas(16) float shared_points[48 * 1024 / sizeof(float)];

namespace emulation {

// Writes the size of each parameter, negated for a pointer, and returns their number.
template <class... Parameter>
static int signature(void (*)(Parameter...), int* sizes) {
  ((*sizes++ = (std::is_pointer_v<Parameter> ? -1 : 1) * int(sizeof(Parameter))), ...);
  return sizeof...(Parameter);
}

template <class... Parameter, size_t... kIndex>
static void call(void (*function)(Parameter...), void** arguments, std::index_sequence<kIndex...>) {
  function(*static_cast<Parameter*>(arguments[kIndex])...);
}

template <class... Parameter>
static int launch(void (*function)(Parameter...), void** arguments, unsigned blocks,
                  unsigned shared_bytes, unsigned seed) {
  kernel = [&] { call(function, arguments, std::index_sequence_for<Parameter...>{}); };
  std::mt19937 random(seed);
  gridDim.x = blocks;
  for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x) {
    ASAN_UNPOISON_MEMORY_REGION(shared_points, sizeof shared_points);
    memset(shared_points, 0xff, shared_bytes);  // NaN
    ASAN_POISON_MEMORY_REGION(reinterpret_cast<char*>(shared_points) + shared_bytes,
                              sizeof shared_points - shared_bytes);
    if (!run_block(random)) return 1;
  }
  return 0;
}

}  // namespace emulation

#define EMULATE(name)                                                                       \
  extern "C" int name##_signature(int* sizes) { return emulation::signature(name, sizes); } \
  extern "C" int name##_launch(void** arguments, unsigned blocks, unsigned shared_bytes,    \
                               unsigned seed) {                                             \
    return emulation::launch(name, arguments, blocks, shared_bytes, seed);                  \
  }

EMULATE(fslhd_build)
EMULATE(fslhd_survey)
EMULATE(fslhd_sese)
EMULATE(fslhd_two_part)
EMULATE(fslhd_anneal)
