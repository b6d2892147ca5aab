// Sets of paths to run a process on: sampled, or given in a table.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "model/process.hpp"
#include "support/random.hpp"
#include "support/table.hpp"

namespace hedgerow::core {

class Paths {
 public:
  virtual ~Paths() = default;
  virtual std::int64_t size() const = 0;
  // Sets the process's uniforms and given values for the paths first, ..., first + count - 1.
  virtual void fill(const Program& program, int stage, std::int64_t first, int count,
                    Process& process) const = 0;

  // How messages call a path.
  virtual std::string name(std::int64_t path) const { return "path " + std::to_string(path + 1); }

  // Their stages in an endless horizon, if they end. See simulated_stages.
  virtual std::optional<int> length() const { return std::nullopt; }

  // Takes those paths to `stage`. Call it for stage 0, 1, ... in turn.
  void step(const Program& program, int stage, std::int64_t first, int count,
            Process& process) const;
};

class SampledPaths final : public Paths {
 public:
  // Sobol points have less variance, but are not independent: no standard error may come from them.
  enum class Sampling { Independent, Sobol };

  SampledPaths(Stream stream, std::int64_t size, Sampling sampling = Sampling::Independent,
               std::optional<int> length = std::nullopt)
      : stream_(stream), size_(size), sampling_(sampling), length_(length) {}
  std::optional<int> length() const override { return length_; }
  std::int64_t size() const override { return size_; }
  void fill(const Program& program, int stage, std::int64_t first, int count,
            Process& process) const override;

 private:
  Stream stream_;
  std::int64_t size_;
  Sampling sampling_;
  std::optional<int> length_;
};

// Values by name, as in a replay or history file. Nothing is drawn.
class GivenPaths final : public Paths {
 public:
  std::string source;               // the file, for messages
  std::vector<std::string> labels;  // one per path
  std::vector<std::string> names;   // of quantities and, in a history, of variables
  std::vector<Table> stages;        // [stage][path][name], NaN where empty; may end early
  // The stages of whole laps that a late history leaves out. Its user counts so many more.
  int skipped = 0;

  std::optional<int> length() const override { return count_of(stages); }
  std::int64_t size() const override { return count_of(labels); }
  std::string name(std::int64_t path) const override;
  void fill(const Program& program, int stage, std::int64_t first, int count,
            Process& process) const override;
};

}  // namespace hedgerow::core
