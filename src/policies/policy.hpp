// A policy turns what is known now into a feasible decision.
#pragma once

#include <array>
#include <memory>
#include <string>
#include <vector>

#include "model/program.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core {

// All that a policy is shown of a block of paths. A stage's values do not exist before its turn, so
// no policy can see the future.
struct Observation {
  int stage = 0;  // in an endless horizon, its position
  int count = 0;
  const Lanes& values;         // the stage's tape
  const Lanes& incoming;       // the state
  int absolute_stage = stage;  // which counts on round a cycle
};

struct Decisions {
  Lanes x;  // one row per column
  // On entry, false for paths that have already failed and need no decision. A decider clears it
  // where it finds no feasible decision.
  std::array<bool, kLanes> feasible{};
};

// Decides for one block of paths, at stage 0, 1, ... in turn; stage 0 starts a new block. A path's
// decisions depend on that path alone.
class Decider {
 public:
  virtual ~Decider() = default;
  virtual void decide(const Observation& now, Decisions& decisions) = 0;
};

// Immutable, and shared by all threads.
class Policy {
 public:
  virtual ~Policy() = default;
  // The program that it decides on. It may extend the user's by auxiliary columns and by rows.
  virtual const Program& program() const = 0;
  virtual std::vector<double> initial_state() const { return {}; }
  virtual std::unique_ptr<Decider> decider() const = 0;
  virtual std::string description() const = 0;
  // Warnings about the first path, where it is unlike those that the policy was trained on.
  virtual std::vector<std::string> doubts(const Observation& /*now*/) const { return {}; }
};

}  // namespace hedgerow::core
