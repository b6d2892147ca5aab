# Installs the command, and one shared library with its headers and a CMake package.
if(SKBUILD)
  return()  # the wheel has rules of its own
endif()
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(exports ${CMAKE_CURRENT_LIST_DIR}/exports.map)
add_library(hedgerow_library SHARED $<TARGET_OBJECTS:hedgerow_api>)
add_library(hedgerow::hedgerow ALIAS hedgerow_library)
target_link_libraries(hedgerow_library PRIVATE hedgerow_core)
target_link_options(hedgerow_library PRIVATE LINKER:--version-script=${exports})
target_compile_features(hedgerow_library PUBLIC cxx_std_20)
target_include_directories(hedgerow_library PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
# Options and results are plain structs, so each minor release has a binary interface of its own.
set_target_properties(hedgerow_library PROPERTIES
  OUTPUT_NAME hedgerow EXPORT_NAME hedgerow LINK_DEPENDS ${exports}
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

# A HiGHS that is not the system's goes along, in a folder where only we look.
cmake_path(IS_PREFIX HEDGEROW_HIGHS_DIR ${HIGHS_LIBRARY} NORMALIZE highs_is_ours)
if(highs_is_ours)
  set(private_libraries ${CMAKE_INSTALL_LIBDIR}/hedgerow)
  file(GLOB highs_files ${HIGHS_LIBRARY}*)
  install(PROGRAMS ${highs_files} DESTINATION ${private_libraries})
  install(FILES ${HEDGEROW_HIGHS_DIR}/share/doc/HIGHS/LICENSE.txt
          DESTINATION ${private_libraries} RENAME HiGHS-LICENSE.txt OPTIONAL)
  file(RELATIVE_PATH from_command ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(hedgerow_library PROPERTIES INSTALL_RPATH "$ORIGIN/hedgerow")
  set_target_properties(hedgerow_command PROPERTIES INSTALL_RPATH "$ORIGIN/${from_command}/hedgerow")
else()
  set_target_properties(hedgerow_library hedgerow_command PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
endif()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/hedgerow)
install(TARGETS hedgerow_command)
install(TARGETS hedgerow_library EXPORT hedgerow)
install(DIRECTORY include/hedgerow TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)
install(EXPORT hedgerow NAMESPACE hedgerow:: FILE hedgerowConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(hedgerowConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${PROJECT_BINARY_DIR}/hedgerowConfigVersion.cmake DESTINATION ${package_folder})
