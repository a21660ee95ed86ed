# Microsoft's own compiler gets scalar code. clang-cl takes GCC's options after a prefix.
if(CMAKE_CXX_COMPILER_ID STREQUAL "MSVC")
  message(WARNING "MSVC builds are 8 to 16 times slower than those of clang-cl")
else()
  set(has_vectors ON)
endif()
function(add_gnu_options target scope)
  if(MSVC)
    list(TRANSFORM ARGN PREPEND "/clang:")
  endif()
  if(has_vectors)
    target_compile_options(${target} ${scope} ${ARGN})
  endif()
endfunction()

add_library(options INTERFACE)
add_gnu_options(options INTERFACE -fno-math-errno -fno-trapping-math)
if(FSLHD_STRICT)
  add_gnu_options(options INTERFACE -Wall -Wextra -Wshadow -Wconversion -Werror)
  if(CMAKE_CXX_COMPILER_ID MATCHES "Clang")  # `&` on conditions is how the core avoids branches
    add_gnu_options(options INTERFACE -Wno-bitwise-instead-of-logical)
  endif()
endif()
if(FSLHD_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(options INTERFACE ${sanitizers} -Og)
  target_link_options(options INTERFACE ${sanitizers})
endif()

nanobind_add_module(_fslhd_cpu STABLE_ABI NB_SUPPRESS_WARNINGS module.cpp)
target_link_libraries(_fslhd_cpu PRIVATE options Threads::Threads)

# Twice: continuous factors are a tenth quicker in a build that knows of no others.
function(add_instruction_set name lanes)
  foreach(discrete 0 1)
    set(build ${name}_${discrete})
    add_library(${build} OBJECT instruction_set.cpp)
    target_compile_definitions(${build} PRIVATE
      FSLHD_KERNELS=${build} FSLHD_LANES=${lanes} FSLHD_DISCRETE=${discrete} FSLHD_FACTORS=0)
    add_gnu_options(${build} PRIVATE ${ARGN})
    target_link_libraries(${build} PRIVATE options)
    target_link_libraries(_fslhd_cpu PRIVATE ${build})
  endforeach()
endfunction()

# Oldest first. Of a standard library function that several builds hold, the linker keeps the first.
add_instruction_set(baseline ${FSLHD_BASELINE_LANES})
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND has_vectors
   AND NOT CMAKE_OSX_ARCHITECTURES MATCHES "arm64")
  add_instruction_set(avx2 8 -mavx2 -mfma -ffp-contract=fast)
  add_instruction_set(avx512 16 -mavx512f -mavx512bw -mavx512dq -mavx512vl -mfma -ffp-contract=fast)
  target_compile_definitions(_fslhd_cpu PRIVATE FSLHD_X86_VARIANTS)
endif()

# Outside the package, so that a checkout, which shadows the installed package, still finds it.
install(TARGETS _fslhd_cpu LIBRARY DESTINATION .)
