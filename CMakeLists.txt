cmake_minimum_required(VERSION 3.18)
project(fslhd_gpu LANGUAGES CXX)

option(FSLHD_STRICT "Treat warnings as errors" OFF)
option(FSLHD_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
set(FSLHD_BASELINE_LANES 4 CACHE STRING "With 1, the baseline has the scalar code that MSVC gets")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module
  ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)

# pip puts nanobind in a new folder for each install, and a new path would compile everything again.
# A file of this copy is written only if it has changed.
file(GLOB_RECURSE nanobind_files RELATIVE "${NB_DIR}"
  "${NB_DIR}/cmake/*" "${NB_DIR}/ext/*" "${NB_DIR}/include/*" "${NB_DIR}/src/*")
foreach(file IN LISTS nanobind_files)
  configure_file("${NB_DIR}/${file}" "nanobind/${file}" COPYONLY)
endforeach()
set(NB_DIR "${PROJECT_BINARY_DIR}/nanobind")

# Each install empties the top folder's CMakeFiles, so the objects are kept one folder down. That
# has the compiler's name, since a compiler that was upgraded in place must compile them again.
add_subdirectory(kernels/cpu "${CMAKE_CXX_COMPILER_ID}-${CMAKE_CXX_COMPILER_VERSION}")
