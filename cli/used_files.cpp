#include "used_files.hpp"

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <memory>

#include "hedgerow/hedgerow.hpp"

namespace hedgerow::cli {
namespace {

namespace fs = std::filesystem;

std::string file_checksum(const fs::path& path) {
  // Reading would use up a pipe.
  if (std::error_code ignored; fs::is_other(path, ignored)) return "a pipe or a device";
  // Unpacked, as every reader sees it.
  const std::unique_ptr<gzFile_s, int (*)(gzFile)> file(gzopen(path.c_str(), "rb"), gzclose);
  if (!file) return "a file that cannot be read";
  std::vector<Bytef> chunk(1 << 16);
  uLong sum = 0;
  for (int size = 0; (size = gzread(file.get(), chunk.data(), chunk.size())) > 0;) {
    sum = crc32(sum, chunk.data(), size);
  }
  return fmt::format("the checksum {:08x}", sum);
}

}  // namespace

std::vector<fs::path> outputs_of(const Invocation& in) {
  std::vector<fs::path> paths = in.smps.empty() ? std::vector<fs::path>() : smps_files(in.smps);
  paths.insert(paths.end(), {in.output, in.report, in.decisions, in.duals, in.failure,
                             in.validation_result, in.mps});
  return paths;
}

std::vector<fs::path> inputs_of(const Invocation& in) {
  std::vector<fs::path> paths = {in.model, in.history};
  paths.insert(paths.end(), in.policies.begin(), in.policies.end());
  for (const auto& [flag, given] : in.given) {
    if (given.names_input) paths.emplace_back(given.values.back());
  }
  return paths;
}

std::vector<fs::path> files_of(const Model& model, const Parameters& parameters) {
  const auto is_table = [](const auto& set) { return set.second.find('{') != std::string::npos; };
  return std::ranges::any_of(parameters, is_table) ? model.with(parameters).files() : model.files();
}

std::map<std::string, std::string> job_identity(const Invocation& in) {
  std::map<std::string, std::string> items = {{"the command", in.command}};
  for (std::size_t i = 0; i < in.policies.size(); ++i) {
    items[fmt::format("policy file {}", i + 1)] = file_checksum(in.policies[i]);
  }
  for (const auto& [flag, given] : in.given) {
    const bool of_model = !in.model.empty() && (flag == "--set" || flag == "--horizon");
    if (of_model || flag == "--threads" || flag == "--data") continue;
    items[flag] = flag == "--checkpoint" ? "given"
                  : given.names_input    ? file_checksum(given.values.back())
                                         : command_line(given.values);
  }
  return items;
}

}  // namespace hedgerow::cli
