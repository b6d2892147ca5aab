# hedgerow_highs: the system's HiGHS if it is new enough, else the pinned highsbox wheel, which
# scripts/setup unpacks into .deps/. Only the C API is used, since the wheel has the old C++ string
# ABI; and the files are located directly, since the wheel's CMake package points to the wrong folder.
set(least_highs 1.11)  # scripts/setup has it too
set(HEDGEROW_HIGHS_DIR ${PROJECT_SOURCE_DIR}/.deps/highs/highsbox/highs_dist
    CACHE PATH "A HiGHS installation, used if the system has none that is new enough")

macro(hedgerow_find_highs)
  find_path(HIGHS_INCLUDE_DIR interfaces/highs_c_api.h PATH_SUFFIXES include/highs highs ${ARGN})
  find_library(HIGHS_LIBRARY highs PATH_SUFFIXES lib ${ARGN})
  hedgerow_version_in(${HIGHS_INCLUDE_DIR}/HConfig.h HIGHS_VERSION${triple} highs_version)
  if(NOT HIGHS_LIBRARY OR NOT highs_version VERSION_GREATER_EQUAL least_highs)
    unset(HIGHS_INCLUDE_DIR CACHE)
    unset(HIGHS_LIBRARY CACHE)
  endif()
endmacro()
hedgerow_find_highs()
hedgerow_find_highs(PATHS ${HEDGEROW_HIGHS_DIR} NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH)
if(NOT HIGHS_LIBRARY)
  message(FATAL_ERROR "HiGHS ${least_highs} or later was not found. Install it with:\n  scripts/setup\n")
endif()
add_library(hedgerow_highs SHARED IMPORTED GLOBAL)
set_target_properties(hedgerow_highs PROPERTIES
  IMPORTED_LOCATION ${HIGHS_LIBRARY} INTERFACE_INCLUDE_DIRECTORIES ${HIGHS_INCLUDE_DIR})
