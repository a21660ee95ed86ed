// Goes after the CUDA source. Python gets the kernel's signature and a way to launch it.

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
                  unsigned threads, unsigned shared_bytes, unsigned seed) {
  kernel = [&] { call(function, arguments, std::index_sequence_for<Parameter...>{}); };
  std::mt19937 random(seed);
  gridDim.x = blocks;
  for (unsigned block : shuffled(blocks, random)) {
    blockIdx.x = block;
    ASAN_UNPOISON_MEMORY_REGION(shared_points, sizeof shared_points);
    memset(shared_points, 0xff, shared_bytes);  // NaN
    ASAN_POISON_MEMORY_REGION(reinterpret_cast<char*>(shared_points) + shared_bytes,
                              sizeof shared_points - shared_bytes);
    if (!run_block(threads, random)) return 1;
  }
  return 0;
}

}  // namespace emulation

extern "C" int kernel_signature(int* sizes) { return emulation::signature(fslhd_kernel, sizes); }

extern "C" int kernel_launch(void** arguments, unsigned blocks, unsigned threads,
                             unsigned shared_bytes, unsigned seed) {
  return emulation::launch(fslhd_kernel, arguments, blocks, threads, shared_bytes, seed);
}
