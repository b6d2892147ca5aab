#pragma once

#include "model/paths.hpp"

namespace hedgerow::core {

// Some of the paths of another set.
class PathSlice final : public Paths {
 public:
  PathSlice(const Paths& all, std::int64_t first, std::int64_t size)
      : all_(all), first_(first), size_(size) {}
  std::int64_t size() const override { return size_; }
  std::optional<int> length() const override { return all_.length(); }
  std::string name(std::int64_t path) const override { return all_.name(first_ + path); }
  void fill(const Program& program, int stage, std::int64_t first, int count,
            Process& process) const override {
    all_.fill(program, stage, first_ + first, count, process);
  }

 private:
  const Paths& all_;
  std::int64_t first_, size_;
};

}  // namespace hedgerow::core
