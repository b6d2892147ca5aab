# hedgerow_highs: the system's HiGHS, else the pinned highsbox wheel, which scripts/setup unpacks
# into .deps/. Only the C API is used, since the wheel has the old C++ string ABI; and the files
# are located directly, since the wheel's CMake package points to the wrong folder.
set(HEDGEROW_HIGHS_DIR ${PROJECT_SOURCE_DIR}/.deps/highs/highsbox/highs_dist
    CACHE PATH "A HiGHS installation, used if the system has none")
find_path(HIGHS_INCLUDE_DIR interfaces/highs_c_api.h PATH_SUFFIXES highs
          PATHS ${HEDGEROW_HIGHS_DIR}/include)
find_library(HIGHS_LIBRARY highs PATHS ${HEDGEROW_HIGHS_DIR}/lib)
if(NOT HIGHS_INCLUDE_DIR OR NOT HIGHS_LIBRARY)
  message(FATAL_ERROR "HiGHS was not found. Install it with:\n  scripts/setup\n")
endif()
add_library(hedgerow_highs SHARED IMPORTED GLOBAL)
set_target_properties(hedgerow_highs PROPERTIES
  IMPORTED_LOCATION ${HIGHS_LIBRARY} INTERFACE_INCLUDE_DIRECTORIES ${HIGHS_INCLUDE_DIR})
