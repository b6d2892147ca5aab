# The Python package. Under scikit-build it is installed into a wheel. An ordinary build assembles
# it in build/python/hedgerow, if .deps/venv has nanobind.
if(NOT SKBUILD)
  file(GLOB nanobind_ROOT CONFIGURE_DEPENDS
       ${PROJECT_SOURCE_DIR}/.deps/venv/lib/python*/site-packages/nanobind/cmake)
  if(NOT nanobind_ROOT OR HEDGEROW_SANITIZE)
    return()
  endif()
  set(Python_EXECUTABLE ${PROJECT_SOURCE_DIR}/.deps/venv/bin/python)
endif()

find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
if(NOT Python_FOUND)
  string(CONCAT advice "The Python package needs Python's headers. Install them with:\n"
                       "  sudo apt-get install python3-dev\n")
  if(SKBUILD)
    message(FATAL_ERROR ${advice})
  endif()
  message(WARNING ${advice})
  return()
endif()
find_package(nanobind CONFIG REQUIRED)

if(SKBUILD_SABI_COMPONENT)
  set(abi STABLE_ABI)
endif()
nanobind_add_module(hedgerow_python ${abi} NB_STATIC NB_SUPPRESS_WARNINGS binding/module.cpp)
target_link_libraries(hedgerow_python PRIVATE hedgerow_cli)
# Other extensions must not see our copies of toml++, Eigen and the rest.
target_link_options(hedgerow_python PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(hedgerow_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/hedgerow)

if(SKBUILD)
  include(cmake/Bundle.cmake)
else()
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/hedgerow)
  file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} hedgerow/*.*)
  foreach(source IN LISTS sources)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${CMAKE_CURRENT_BINARY_DIR}/${source}
         SYMBOLIC)
  endforeach()
endif()
