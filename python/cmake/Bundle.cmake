# Installs the module with the shared libraries that Linux systems do not all have. The loader knows
# a library by its soname alone, so each gets a new one: another package's HiGHS or oneTBB can then
# neither replace ours nor be replaced by it.
find_program(PATCHELF patchelf NO_CACHE)
if(NOT PATCHELF)
  message(FATAL_ERROR "A wheel needs patchelf. Install it with:\n  pip install patchelf\n")
endif()

option(HEDGEROW_MANYLINUX "Build for old systems too, as scripts/build-wheels does" OFF)

install(TARGETS hedgerow_python DESTINATION hedgerow)
set_target_properties(hedgerow_python PROPERTIES INSTALL_RPATH "$ORIGIN/lib")

function(hedgerow_bundle target name)
  get_target_property(type ${target} TYPE)
  if(NOT type STREQUAL SHARED_LIBRARY)
    return()
  endif()
  string(CONFIGURE [[
    set(package "$ENV{DESTDIR}${CMAKE_INSTALL_PREFIX}/hedgerow")
    set(copy "${package}/lib/libhedgerow_@name@.so")
    file(MAKE_DIRECTORY "${package}/lib")
    file(COPY_FILE "$<TARGET_FILE:@target@>" "${copy}")
    execute_process(COMMAND "@PATCHELF@" --print-soname "${copy}"
      OUTPUT_VARIABLE soname OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
    execute_process(COMMAND "@PATCHELF@" --set-soname libhedgerow_@name@.so "${copy}"
      COMMAND_ERROR_IS_FATAL ANY)
    execute_process(COMMAND "@PATCHELF@" --replace-needed ${soname} libhedgerow_@name@.so
      "${package}/$<TARGET_FILE_NAME:hedgerow_python>" COMMAND_ERROR_IS_FATAL ANY)
  ]] code @ONLY)
  install(CODE "${code}")
endfunction()
hedgerow_bundle(hedgerow_highs highs)
hedgerow_bundle(TBB::tbb tbb)
if(HEDGEROW_MANYLINUX)
  target_sources(hedgerow_python PRIVATE binding/highway_targets.cpp)
  # Old systems have an old C++ runtime, so the module brings its own.
  target_link_options(hedgerow_python PRIVATE -static-libstdc++ -static-libgcc LINKER:--as-needed)
else()
  hedgerow_bundle(hwy::hwy hwy)
endif()
hedgerow_bundle(fmt::fmt fmt)
hedgerow_bundle(hedgerow_expat expat)
hedgerow_bundle(hedgerow_minizip minizip)

# The licences of all that the wheel contains.
set(licenses ${SKBUILD_METADATA_DIR}/licenses)
install(FILES ${HEDGEROW_HIGHS_DIR}/share/doc/HIGHS/LICENSE.txt
        DESTINATION ${licenses} RENAME highs.txt OPTIONAL)
set(HEDGEROW_LICENSES "" CACHE PATH "A folder with the libraries' licences, if they are not Debian's")
if(HEDGEROW_LICENSES)
  install(DIRECTORY ${HEDGEROW_LICENSES}/ DESTINATION ${licenses})
else()
  foreach(name libtbb libhwy libfmt libeigen3 libboost libtomlplusplus libcli11 libexpat1 libminizip
               nlohmann-json3)
    install(FILES /usr/share/doc/${name}-dev/copyright
            DESTINATION ${licenses} RENAME ${name}.txt OPTIONAL)
  endforeach()
endif()
file(GLOB nanobind_license ${nanobind_DIR}/../../nanobind-*.dist-info/licenses/LICENSE)
if(nanobind_license)
  install(FILES ${nanobind_license} DESTINATION ${licenses} RENAME nanobind.txt)
endif()
