// Runs a program's random process on a block of paths, one stage at a time.
#pragma once

#include <span>
#include <vector>

#include "hedgerow/error.hpp"
#include "model/program.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core {

// A replayed path lacks a quantity. The paths' owner adds the file and the path to the message.
struct MissingQuantity : InputError {
  MissingQuantity(const std::string& message, int path_lane)
      : InputError(message), lane(path_lane) {}
  int lane;
};

class Process {
 public:
  explicit Process(const Program& program) : program_(&program) {}

  // The inputs of `evaluate`, which the caller sizes and fills.
  Lanes carried;    // the previous stage's carry; `advance` sets it
  Lanes uniforms;   // one row per draw; NaN where nothing may be drawn
  Lanes given;      // no rows, or one per quantity, with NaN where its formula is to be used
  int skipped = 0;  // for messages: see GivenPaths

  // Stages may lie in any lap of a cycle.
  // Computes every node of the stage. Throws an InputError if an entry is not a number, or if a
  // quantity that is needed is neither given nor drawn.
  void evaluate(int stage, int count);
  // The same without the checks.
  void evaluate_unchecked(int stage, int count);
  // Moves the stage's carry into `carried`.
  void advance(int stage);

  const Lanes& values() const { return values_; }  // one row per node
  // One path's nodes, as Value::at reads them.
  void gather(int lane, double* out) const;

  // The probabilities of a discrete draw of the stage last evaluated, summing to 1.
  std::vector<double> probabilities(int stage, int draw, int lane) const;

 private:
  void simulate(int stage, int count);
  void draw_discrete(const Tape& tape, int draw, int count, double* out) const;
  [[noreturn]] void reject(int stage, const Check& check, int lane) const;

  const Program* program_;
  Lanes values_;
  Lanes simulated_;
};

inline double value_at(Value value, const Lanes& values, int lane) {
  return value.is_constant() ? value.constant : values[value.node][lane];
}

inline void load(Value value, const Lanes& values, Lanes& into, int row) {
  if (value.is_constant()) {
    into.fill(row, value.constant);
  } else {
    into.copy(row, values[value.node]);
  }
}

}  // namespace hedgerow::core
