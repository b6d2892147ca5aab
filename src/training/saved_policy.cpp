#include "training/saved_policy.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "hedgerow/error.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

std::vector<std::string> state_names(const Stage& stage) {
  std::vector<std::string> names;
  for (const int column : stage.states) names.push_back(stage.columns[column].name);
  return names;
}

std::set<std::string> variable_names(const Program& program) {
  std::set<std::string> names;
  for (const Stage& stage : program.stages) {
    for (const Column& column : stage.columns) {
      if (!column.auxiliary) names.insert(column.name);
    }
  }
  return names;
}

// Without the places of its formulas in the model's file.
std::string meaning_of(Stage stage) {
  stage.checks.clear();
  return Archive::pack(stage);
}

// Whether a rule for one reads the same things in the other.
bool are_alike(const Stage& a, const Stage& b) {
  return state_names(a) == state_names(b) &&
         std::ranges::equal(a.tape.code, b.tape.code,
                            [](const Instruction& x, const Instruction& y) {
                              return x.op == y.op && x.index == y.index;
                            });
}

class SavedPolicyTrainer final : public Trainer {
 public:
  explicit SavedPolicyTrainer(const TrainingContext& context) : rules_(saved_rules(context)) {}

  std::string name() const override { return "the saved policy's own decisions"; }
  std::optional<std::string> obstacle() const override {
    if (rules_) return std::nullopt;
    return "its stages differ from this model's in more than their numbers";
  }
  Advance train(double /*work*/, Selection& selection) override {
    rules_->description = "the saved policy: " + rules_->description;
    // Its cuts may be those of other data.
    for (StageRule& rule : rules_->stages) {
      auto* cuts = rule.as<CutRule>();
      if (cuts == nullptr) continue;
      for (CutKind& kind : cuts->kinds) kind = std::max(kind, CutKind::Interpolated);
    }
    return {.candidates = {selection.enter(std::move(*rules_))}, .stalled = true};
  }

 private:
  std::optional<PolicyData> rules_;
};

}  // namespace

void require_same_variables(const Program& program, const Program& saved) {
  const std::set<std::string> ours = variable_names(program), theirs = variable_names(saved);
  std::vector<std::string> differing;
  std::ranges::set_symmetric_difference(ours, theirs, std::back_inserter(differing));
  if (differing.empty()) return;
  throw InputError(fmt::format(
      "the policy to start from is for a model with other variables: only one of the two has {}",
      joined(differing, 6)));
}

int saved_stage_for(const Program& program, const Program& saved, int stage) {
  const std::vector<std::string> names = state_names(program.stages[stage]);
  for (int t = std::min(stage, saved.horizon() - 1), tries = 0; t >= 0 && tries < 8; --t, ++tries) {
    if (state_names(saved.stages[t]) == names) return t;
  }
  return -1;
}

int first_of_common_tail(const Program& program, const Program& saved) {
  int first = program.horizon();
  if (saved.horizon() != first || saved.cycle != program.cycle ||
      Archive::pack(saved.risk) != Archive::pack(program.risk) || program.simulator)
    return first;
  while (first > 0 && meaning_of(program.stages[first - 1]) == meaning_of(saved.stages[first - 1]))
    --first;
  // Every stage of a cycle follows every other.
  if (program.cycle && first > program.cycle->first) return program.horizon();
  return first;
}

std::optional<PolicyData> saved_rules(const TrainingContext& context) {
  if (!context.job.start) return std::nullopt;
  const Program& saved = context.job.start->program();
  if (saved.initial_states != context.program.initial_states ||
      saved.cycle.has_value() != context.program.cycle.has_value() ||
      !std::ranges::equal(saved.stages, context.program.stages, are_alike))
    return std::nullopt;
  PolicyData rules = context.job.start->data();
  rules.training_ranges.clear();
  return rules;
}

std::unique_ptr<Trainer> make_saved_policy_trainer(const TrainingContext& context) {
  return std::make_unique<SavedPolicyTrainer>(context);
}

}  // namespace hedgerow::core
