# hedgerow_settings: the include paths and flags of all our own code.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)  # there are none, and scanning reads each file once more
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
# The hot loops are vectorised by hand, so -O3 would only lengthen the build.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(HEDGEROW_QUICK_BUILD $<$<CONFIG:Release>:-O1>)

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})
endif()

add_library(hedgerow_settings INTERFACE)
target_include_directories(hedgerow_settings INTERFACE
  ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src)
target_compile_options(hedgerow_settings INTERFACE
  -Wall -Wextra -Wpedantic -Wno-missing-field-initializers -fno-math-errno
  -fno-semantic-interposition $<$<BOOL:${HEDGEROW_WERROR}>:-Werror>
  # GCC 12 reports overlaps that cannot occur in std::string's operator+ (its bug 105329), and on
  # Arm it notes a change of ABI that was made in GCC 10.
  $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict -Wno-psabi>)
target_compile_definitions(hedgerow_settings INTERFACE HEDGEROW_VERSION="${PROJECT_VERSION}")
# Kernels are compiled for AVX-512, AVX2 and plain code, and chosen at run time.
file(GLOB_RECURSE dispatched CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/src/*simd.cpp)
set_source_files_properties(${dispatched} PROPERTIES COMPILE_DEFINITIONS
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")

if(HEDGEROW_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1 -fno-omit-frame-pointer")
  add_compile_options(-fsanitize=${HEDGEROW_SANITIZE} -fno-sanitize-recover=all)
  add_link_options(-fsanitize=${HEDGEROW_SANITIZE})
endif()
if(HEDGEROW_FUZZ)
  add_compile_options(-fsanitize=fuzzer-no-link)
endif()
