#include "model/cycle.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "hedgerow/error.hpp"
#include "model/naming.hpp"

namespace hedgerow::core {
namespace {

// With a discount very near 1, a simulation ends here and more rests on its estimate of the tail.
constexpr int kMostSimulatedStages = 50'000;
constexpr int kFewestSimulatedLaps = 4;  // the tail is judged from the last two quarters

void scale_costs(Stage& stage, double factor) {
  TapeWriter tape(stage.tape);
  for (Column& column : stage.columns) column.cost = tape.multiply(column.cost, factor);
  for (Term& term : stage.state_costs) term.coefficient = tape.multiply(term.coefficient, factor);
  stage.constant_cost = tape.multiply(stage.constant_cost, factor);
  stage.weight *= factor;
}

class UnrolledSimulator final : public Simulator {
 public:
  UnrolledSimulator(const Program& program, int stages) : simulator_(program.simulator) {
    for (int t = 0; t < stages; ++t) positions_.push_back(program.position(t));
  }
  void step(int stage, int count, const Lanes& carried, const Lanes& uniforms,
            Lanes& outputs) const override {
    simulator_->step(positions_[stage], count, carried, uniforms, outputs);
  }

 private:
  std::shared_ptr<const Simulator> simulator_;
  std::vector<int> positions_;
};

Naming unrolled_naming(const Program& program, int stages) {
  const Naming& endless = program.names();
  Naming naming = endless;
  naming.clock.reset();
  naming.dates.clear();
  for (int t = 0; t <= stages && !endless.date(stages).empty(); ++t)
    naming.dates.push_back(endless.date(t));
  for (ObjectiveTerm& term : naming.terms) {
    const std::vector<ObjectiveTerm::AtStage> parts = std::exchange(term.stages, {});
    for (int t = 0; t < stages; ++t) {
      const int position = program.position(t);
      for (auto same =
               std::ranges::lower_bound(parts, position, {}, &ObjectiveTerm::AtStage::stage);
           same != parts.end() && same->stage == position; ++same) {
        ObjectiveTerm::AtStage part = *same;
        part.stage = t;
        part.weight *= program.lap_weight(t);
        term.stages.push_back(std::move(part));
      }
    }
  }
  return naming;
}

}  // namespace

bool cycle_closes(const Program& program) {
  const Stage &last = program.stages.back(), &before = program.stages[program.cycle->first - 1];
  const auto same_state = [&](int a, int b) {
    return last.columns[a].name == before.columns[b].name;
  };
  return std::ranges::equal(last.states, before.states, same_state) &&
         std::ranges::equal(last.carry, before.carry, {}, &Value::is_constant,
                            &Value::is_constant) &&
         last.descriptors.size() == before.descriptors.size();
}

void close_cycle(Program& program, int stages, const Cycle& cycle, const std::string& where) {
  program.stages.resize(stages);
  program.cycle = cycle;
  if (cycle_closes(program)) return;
  throw InputError(where +
                   ": the stages do not repeat: one lap hands on other states, or remembers other "
                   "values, than the next");
}

int twin_node(const Stage& from, int node, const Stage& to) {
  const Value value = Value::of_node(node);
  if (const auto place = std::ranges::find(from.carry, value); place != from.carry.end())
    return to.carry[place - from.carry.begin()].node;
  return to.descriptors[std::ranges::find(from.descriptors, value) - from.descriptors.begin()].node;
}

int laps_until(const Program& program, double weight, int most_stages) {
  const double laps = std::ceil(std::log(weight) / std::log(program.cycle->discount));
  return static_cast<int>(std::clamp<double>(laps, 1, laps_with(program, most_stages)));
}

int laps_with(const Program& program, int stages) {
  return std::max(1, (stages + program.lap_length() - 1) / program.lap_length());
}

int written_position(const Program& program, int position) {
  if (position < program.written_stages()) return position;
  const int first = program.cycle->written_first;
  return first + (position - first) % program.lap_length();
}

double effective_stages(const Program& program) {
  if (!program.cycle) return program.horizon();
  return program.cycle->first + program.lap_length() / (1 - program.cycle->discount);
}

int simulated_stages(const Program& program) {
  if (!program.cycle) return program.horizon();
  return end_of_lap(program, std::max(kFewestSimulatedLaps,
                                      laps_until(program, kTailWeight, kMostSimulatedStages)));
}

int simulated_stages(const Program& program, const Paths& paths) {
  return program.cycle && paths.length() ? *paths.length() : simulated_stages(program);
}

// One blank lap stays between the first lap and the first row.
int stages_to_skip(const Program& program, int first_row) {
  return program.cycle ? std::max(0, program.lap(first_row) - 2) * program.lap_length() : 0;
}

Program unrolled(const Program& program, int stages, bool discounted) {
  Program finite = program;
  finite.cycle.reset();
  finite.stages.resize(std::min(stages, program.horizon()));
  for (int t = program.horizon(); t < stages; ++t) {
    Stage& stage = finite.stages.emplace_back(program.at(t));
    if (discounted) scale_costs(stage, program.lap_weight(t));
  }
  Stage& last = finite.stages.back();
  last.states.clear();
  last.carry.clear();
  last.descriptors.clear();
  std::erase_if(last.rows, [](const Row& row) { return row.feasibility_cut; });
  if (program.simulator) finite.simulator = std::make_shared<UnrolledSimulator>(program, stages);
  if (program.naming)
    finite.naming = std::make_shared<const Naming>(unrolled_naming(program, stages));
  return finite;
}

}  // namespace hedgerow::core
