// Where tests find the repository's files, the public data and a place to write.
#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <string>

namespace hedgerow::test {

std::filesystem::path source_file(const std::string& relative);

// Below $HEDGEROW_DATA, by default ../shared/data.
std::filesystem::path data_file(const std::string& relative);

// An empty folder of the running test's own.
std::filesystem::path scratch_folder();

}  // namespace hedgerow::test

#define SKIP_WITHOUT_DATA(relative)                                    \
  if (!std::filesystem::exists(::hedgerow::test::data_file(relative))) \
  GTEST_SKIP() << "no public data at " << ::hedgerow::test::data_file(relative)
