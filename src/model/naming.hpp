// A model in its user's words: names, labels, units and dates. Only inputs and outputs read them.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "model/program.hpp"
#include "support/local_time.hpp"

namespace hedgerow::core {

struct LabelSet {
  std::string name;
  std::vector<std::string> labels;  // distinct

  void fields(auto& archive) { archive(name, labels); }
};

// A variable or a random quantity. Where it exists, its entries follow each other among the
// stage's columns or quantities, the last index running fastest.
struct NamedArray {
  std::string name;
  std::vector<int> shape;
  std::vector<int> sets;  // none, or for each axis its place in Naming::sets
  std::string unit;
  bool random = false;

  void fields(auto& archive) { archive(name, shape, sets, unit, random); }
};

// A part of the objective. All of them add up to the stages' costs, in the model's own sense.
struct ObjectiveTerm {
  // weight * (constant + terms . x + state_terms . s)
  struct AtStage {
    int stage = 0;
    double weight = 1;
    Value constant;
    std::vector<Term> terms, state_terms;

    void fields(auto& archive) { archive(stage, weight, constant, terms, state_terms); }
  };
  std::string name;
  std::vector<AtStage> stages;  // ascending

  void fields(auto& archive) { archive(name, stages); }
};

struct Naming {
  std::string name;
  std::string unit;  // of the objective
  std::vector<LabelSet> sets;
  std::vector<NamedArray> arrays;
  // With a calendar, when each stage begins and then when the last ends: "2027-01-31 13:00".
  std::vector<std::string> dates;
  std::vector<ObjectiveTerm> terms;  // none unless there are several
  std::optional<StageClock> clock;   // of an endless horizon, whose dates count on
  // One for each shape that a constraint takes. An entry that always holds has no row.
  std::vector<NamedArray> constraints;

  // The array that has an entry of this name, or null.
  const NamedArray* array_of(std::string_view entry) const;
  // The unit of that array, or nothing.
  std::string unit_of(std::string_view entry) const;
  // Of a stage counted from 0; empty without a calendar.
  std::string date(int stage) const;
  // "3", or "3 (2027-03-01)".
  std::string stage_text(int stage) const;

  void fields(auto& archive) {
    archive(name, unit, sets, arrays, dates, terms, clock, constraints);
  }
};

// "take", "flow[1,3]", "stock[north,bolts]", from the position counted from 0. `sets` are those of
// the axes, with null where an axis is numbered; they may be left out.
std::string entry_name(const std::string& name, const std::vector<int>& shape, int position,
                       std::span<const LabelSet* const> sets = {});

}  // namespace hedgerow::core
