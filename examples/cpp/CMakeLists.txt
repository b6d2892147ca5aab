# A program outside Hedgerow's tree, which uses the installed library.
cmake_minimum_required(VERSION 3.22)
project(storage LANGUAGES CXX)

find_package(hedgerow 0.1 REQUIRED)
add_executable(storage storage.cpp)
target_link_libraries(storage PRIVATE hedgerow::hedgerow)
