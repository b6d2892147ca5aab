#include "testing/files.hpp"

#include <algorithm>
#include <cstdlib>

namespace hedgerow::test {

std::filesystem::path source_file(const std::string& relative) {
  return std::filesystem::path(HEDGEROW_SOURCE) / relative;
}

std::filesystem::path data_file(const std::string& relative) {
  const char* setting = std::getenv("HEDGEROW_DATA");
  return std::filesystem::path(setting != nullptr ? setting : HEDGEROW_DATA) / relative;
}

std::filesystem::path scratch_folder() {
  const auto* info = ::testing::UnitTest::GetInstance()->current_test_info();
  std::string name = std::string(info->test_suite_name()) + "." + info->name();
  std::replace(name.begin(), name.end(), '/', '_');
  auto folder = std::filesystem::read_symlink("/proc/self/exe").parent_path() / "scratch" / name;
  std::filesystem::remove_all(folder);
  std::filesystem::create_directories(folder);
  return folder;
}

}  // namespace hedgerow::test
