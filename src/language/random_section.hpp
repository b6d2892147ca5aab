// Compiles the [random] section: the stochastic process.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "language/carry.hpp"
#include "language/time_series/backtest.hpp"
#include "language/timeline.hpp"

namespace hedgerow::core {

class RandomSection {
 public:
  // Enters the quantities in the timeline, with their shapes, and fits the processes from data.
  RandomSection(std::vector<RandomEntry>& entries, Symbols& symbols, Timeline& timeline,
                Budget& budget, std::vector<std::string>& warnings);

  // Adds the quantities of the algebra's stage, each after those that it uses.
  void add_stage(Evaluator& evaluator, Algebra& algebra, ProgramBuilder& builder);

  const std::vector<HiddenPosition>& hidden_positions() const { return hidden_; }
  std::vector<PlacedProcess> data_processes() const;

 private:
  struct Item {
    RandomEntry* entry;
    const Symbol* symbol;
    Track* track;
    std::unique_ptr<DataProcess> process;
    std::optional<Value> position;  // the process's, at its latest stage
  };

  void find_shapes(int horizon, Budget& budget);
  std::vector<int> order_at(Evaluator& evaluator, Algebra& algebra) const;
  Array step_from_data(Item& item, Algebra& algebra, ProgramBuilder& builder);
  void add_quantity(Item& item, Evaluator& evaluator, Algebra& algebra, ProgramBuilder& builder);

  StageSet written_;  // for the positions of later stages
  Timeline* timeline_;
  std::vector<Item> items_;
  std::vector<HiddenPosition> hidden_;
  bool finding_shapes_ = false;
};

}  // namespace hedgerow::core
