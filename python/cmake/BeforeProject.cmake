# What scripts/setup does for an ordinary build, a build by pip must find for itself.
find_program(compiler NAMES c++ g++ clang++ NO_CACHE)
if(NOT compiler AND NOT CMAKE_CXX_COMPILER)
  message(FATAL_ERROR "Hedgerow needs a C++20 compiler. Install it with:\n"
                      "  sudo apt-get install g++\n")
endif()

# HiGHS is a build requirement. Its folder is a new one in each of pip's build environments.
execute_process(
  COMMAND ${Python_EXECUTABLE} -c "import highsbox; print(highsbox.__path__[0], end='')"
  OUTPUT_VARIABLE highsbox ERROR_QUIET)
if(highsbox)
  set(HEDGEROW_HIGHS_DIR ${highsbox}/highs_dist CACHE PATH "" FORCE)
  set(HIGHS_INCLUDE_DIR ${HEDGEROW_HIGHS_DIR}/include/highs CACHE PATH "" FORCE)
  set(HIGHS_LIBRARY ${HEDGEROW_HIGHS_DIR}/lib/libhighs.so CACHE FILEPATH "" FORCE)
endif()
