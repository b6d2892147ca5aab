// Writes numbers by path and stage in the layout of a path file, with one block of paths in memory.
#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <span>
#include <string>
#include <vector>

#include "model/naming.hpp"
#include "support/files.hpp"

namespace hedgerow::core {

class TableWriter {
 public:
  // Without `labels`, paths are numbered from 1.
  TableWriter(const std::filesystem::path& path, const Naming& naming,
              std::span<const std::string> headings, std::vector<std::string> labels);

  // A cell for each heading, with NaN for an empty one. The rows of a block of kLanes paths may
  // come stage by stage, as `trace` shows them.
  void add(std::int64_t path, int stage, std::span<const double> cells);
  // The file appears only now.
  void commit();

 private:
  void flush();

  AtomicFile file_;
  const Naming& naming_;
  std::vector<std::string> labels_;
  bool dated_;
  std::int64_t block_ = 0;
  std::array<std::string, kLanes> rows_;  // of each path of that block, so far
};

}  // namespace hedgerow::core
