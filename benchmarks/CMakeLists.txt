# The programs that speed.py runs.
add_executable(stage_speed programs/stage_speed.cpp)
target_link_libraries(stage_speed PRIVATE hedgerow_formats)

add_executable(kernel_speed programs/kernel_speed.cpp)
target_link_libraries(kernel_speed PRIVATE hedgerow_learning)
# The peak must be measured with the instruction set that the kernel uses.
get_source_file_property(instruction_sets ${PROJECT_SOURCE_DIR}/src/learning/kernel_simd.cpp
                         DIRECTORY ${PROJECT_SOURCE_DIR} COMPILE_DEFINITIONS)
target_compile_definitions(kernel_speed PRIVATE ${instruction_sets})
target_include_directories(kernel_speed PRIVATE .)
