// A model file has no words for code. So a simulated quantity is compiled as a stand-in formula
// that reads its last value and makes its draws, and each entry's last operation is then replaced.
#include "hedgerow/simulator.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "api/handles.hpp"
#include "model/cycle.hpp"
#include "support/random.hpp"
#include "support/simd.hpp"
#include "support/words.hpp"

namespace hedgerow {
namespace {

using core::count_of;

[[noreturn]] void reject_simulator(const Simulator& simulator, std::string_view cause) {
  throw InputError(fmt::format("random.{}: {}", simulator.name, cause));
}

int entries_of(const Simulator& simulator) {
  int entries = 1;
  for (const int length : simulator.shape) entries *= length;
  return entries;
}

void check_members(const Simulator& simulator) {
  constexpr double kMostEntries = 1e7;  // so that a block's numbers can be counted in an int
  double entries = 1;
  for (const int length : simulator.shape) entries *= std::max(length, 0);
  if (entries < 1 || entries > kMostEntries) {
    reject_simulator(simulator, "a simulator has from 1 to 10,000,000 entries");
  }
  if ((simulator.law != "normal" && simulator.law != "uniform") || simulator.draws < 1) {
    reject_simulator(simulator, "a simulator takes 1 or more normal or uniform draws");
  }
  if (simulator.initial.size() > 1 && count_of(simulator.initial) != entries) {
    reject_simulator(simulator, "`initial` must have one value, or one for each entry");
  }
}

// The next values, [path][entry]. Without `previous` it is the quantity's first stage.
std::vector<double> next_values(const Simulator& simulator, int stage, int paths,
                                std::vector<double> previous, std::span<const double> noise) {
  std::vector<double> next(static_cast<std::size_t>(paths) * entries_of(simulator), core::kNaN);
  while (!simulator.initial.empty() && previous.size() < next.size()) {
    previous.insert(previous.end(), simulator.initial.begin(), simulator.initial.end());
  }
  simulator.step({stage, paths, previous, noise, next});
  if (!std::ranges::all_of(next, [](double value) { return std::isfinite(value); })) {
    reject_simulator(simulator,
                     fmt::format("the simulator returned NaN or an infinity at stage {}", stage));
  }
  return next;
}

// A path must follow from its own noise, or neither a seed nor a tree means anything. So half of a
// trial block is run again on its own.
void check_is_a_function(const Simulator& simulator, int first_stage) {
  constexpr int kHalf = 32;
  constexpr double kRounding = 1e-9;  // vectorised code may round differently in a smaller block
  std::vector<double> noise(static_cast<std::size_t>(2 * kHalf) * simulator.draws);
  for (int i = 0; i < count_of(noise); ++i) {
    const double level = core::Stream{}.uniform(i, 0, 0);
    noise[i] = simulator.law == "normal" ? core::normal_quantile(level) : level;
  }
  const auto whole = next_values(simulator, first_stage, 2 * kHalf, {}, noise);
  const auto half =
      next_values(simulator, first_stage, kHalf, {}, std::span(noise).last(noise.size() / 2));
  double size = 0, difference = 0;
  for (std::size_t i = 0; i < half.size(); ++i) {
    size = std::max(size, std::abs(half[i]));
    difference = std::max(difference, std::abs(half[i] - whole[half.size() + i]));
  }
  if (difference <= kRounding * size) return;
  reject_simulator(simulator,
                   "the simulator gave two results for the same noise. It must take all its chance "
                   "from `noise`, and compute each row from that row alone");
}

// Where one quantity finds its inputs at one stage, and leaves its outputs.
struct Wiring {
  int simulator = 0;
  std::vector<int> carried;
  std::vector<int> draws;
  int first_output = 0;
};

std::vector<int> nodes_of(const core::Stage& stage, const std::string& name) {
  std::vector<int> nodes;
  for (const core::Quantity& quantity : stage.quantities) {
    if (core::base_name(quantity.name) == name) nodes.push_back(quantity.node);
  }
  return nodes;
}

std::vector<int> places_in_carry(const core::Stage& stage, const std::string& name) {
  std::vector<int> places;
  for (const int node : nodes_of(stage, name)) {
    const auto found = std::ranges::find(stage.carry, core::Value::of_node(node));
    if (found == stage.carry.end()) return {};
    places.push_back(static_cast<int>(found - stage.carry.begin()));
  }
  return places;
}

// The instructions keep their operands, so that it stays known what they depend on.
void replace_stand_in(const Simulator& simulator, core::Tape& tape, const std::vector<int>& nodes,
                      Wiring& wiring) {
  const core::Value first = core::Value::of_node(nodes.front());
  const std::vector<char> used = core::ancestors(tape, std::span(&first, 1), true);
  for (int node = 0; node < count_of(used); ++node) {
    if (used[node] != 0 && tape.code[node].op == core::Op::Draw) {
      wiring.draws.push_back(tape.code[node].index);
    }
  }
  const bool fits =
      count_of(nodes) == entries_of(simulator) && count_of(wiring.draws) == simulator.draws;
  for (int entry = 0; entry < count_of(nodes); ++entry) {
    const int last = tape.code[nodes[entry]].a;
    if (!fits || last < 0 || tape.code[last].op != core::Op::Floor) {
      reject_simulator(simulator, "its value is not the simulator's stand-in formula");
    }
    tape.code[last].op = core::Op::Simulated;
    tape.code[last].index = wiring.first_output + entry;
  }
}

// [path][row]
std::vector<double> by_path(const core::Lanes& lanes, const std::vector<int>& rows, int count,
                            bool to_normal) {
  std::vector<double> table(count * rows.size());
  core::Lanes column(1);
  for (std::size_t j = 0; j < rows.size(); ++j) {
    column.copy(0, lanes[rows[j]]);
    if (to_normal) core::simd::normal_quantile(lanes[rows[j]], column[0], count);
    for (int path = 0; path < count; ++path) table[path * rows.size() + j] = column[0][path];
  }
  return table;
}

class FunctionSimulator final : public core::Simulator {
 public:
  FunctionSimulator(core::Program& program, std::vector<hedgerow::Simulator> simulators)
      : simulators_(std::move(simulators)), wirings_(program.horizon()) {
    std::vector<int> outputs(program.horizon());
    for (int t = 0; t < program.horizon(); ++t)
      written_.push_back(core::written_position(program, t));
    for (int s = 0; s < count_of(simulators_); ++s) {
      const hedgerow::Simulator& simulator = simulators_[s];
      int first_stage = 0;
      for (int t = 0; t < program.horizon(); ++t) {
        const std::vector<int> nodes = nodes_of(program.stages[t], simulator.name);
        if (nodes.empty()) continue;
        if (first_stage == 0) first_stage = t + 1;
        Wiring& wiring = wirings_[t].emplace_back(Wiring{s, {}, {}, outputs[t]});
        // Another formula may carry a quantity that itself has no memory.
        if (t > 0 && !simulator.initial.empty()) {
          wiring.carried = places_in_carry(program.stages[t - 1], simulator.name);
        }
        replace_stand_in(simulator, program.stages[t].tape, nodes, wiring);
        outputs[t] += count_of(nodes);
      }
      if (first_stage == 0) reject_simulator(simulator, "the model has no such random quantity");
      check_is_a_function(simulator, first_stage);
    }
  }

  void step(int stage, int count, const core::Lanes& carried, const core::Lanes& uniforms,
            core::Lanes& outputs) const override {
    for (const Wiring& wiring : wirings_[stage]) {
      const hedgerow::Simulator& simulator = simulators_[wiring.simulator];
      const std::vector<double> next = next_values(
          simulator, written_[stage] + 1, count, by_path(carried, wiring.carried, count, false),
          by_path(uniforms, wiring.draws, count, simulator.law == "normal"));
      const int entries = entries_of(simulator);
      for (int i = 0; i < count_of(next); ++i) {
        outputs[wiring.first_output + i % entries][i / entries] = next[i];
      }
    }
  }

 private:
  std::vector<hedgerow::Simulator> simulators_;
  std::vector<std::vector<Wiring>> wirings_;  // by stage
  std::vector<int> written_;                  // by stage: its `t`, from 0
};

}  // namespace

// It differs for each entry, so that the compiler shares no instruction between them.
std::string stand_in_formula(const Simulator& simulator) {
  check_members(simulator);
  std::string formula = fmt::format("sum({}(0, 1, {}))", simulator.law, simulator.draws);
  if (!simulator.initial.empty()) formula += fmt::format(" + sum(prev({}))", simulator.name);
  if (!simulator.shape.empty()) {
    formula += fmt::format(" + reshape(range({})", entries_of(simulator));
    for (const int length : simulator.shape) formula += fmt::format(", {}", length);
    formula += ")";
  }
  return fmt::format("floor({})", formula);
}

Model with_simulators(const Model& model, const std::vector<Simulator>& simulators) {
  if (simulators.empty()) return model;
  if (model.has_simulator()) {
    throw InputError(model.source() + ": all its simulators must be put in at once");
  }
  for (const Simulator& simulator : simulators) {
    check_members(simulator);
    if (!simulator.step) reject_simulator(simulator, "the simulator has no `step`");
  }
  auto program = std::make_shared<core::Program>(*model.impl().program);
  program->simulator = std::make_shared<FunctionSimulator>(*program, simulators);
  auto impl = std::make_shared<Model::Impl>(model.impl());
  impl->program = std::move(program);
  impl->text.clear();
  return Model(std::move(impl));
}

}  // namespace hedgerow
