// From a simulation's costs to the figures, causes and warnings that users see.
#pragma once

#include "api/handles.hpp"

namespace hedgerow::core {

using Run = Result::Details::Run;

// Some of the paths of another set.
class PathSlice final : public Paths {
 public:
  PathSlice(const Paths& all, std::int64_t first, std::int64_t size)
      : all_(all), first_(first), size_(size) {}
  std::int64_t size() const override { return size_; }
  std::string name(std::int64_t path) const override { return all_.name(first_ + path); }
  void fill(const Program& program, int stage, std::int64_t first, int count,
            Process& process) const override {
    all_.fill(program, stage, first_ + first, count, process);
  }

 private:
  const Paths& all_;
  std::int64_t first_, size_;
};

// For a stage that has no feasible decision.
Failure explain(const Program& program, const DeadEnd& dead_end);

Performance performance_of(const Run& run, const Simulation& simulation, double confidence);

// Adds a warning, after `prefix`, where the normal interval may not hold.
void warn_of_doubt(const Simulation& simulation, const std::string& prefix,
                   std::vector<std::string>& warnings);

}  // namespace hedgerow::core
