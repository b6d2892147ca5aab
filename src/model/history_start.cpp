#include "model/history_start.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "model/naming.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

// A value that one stage hands to the next.
struct Handed {
  double value = kNaN;
  std::string source;  // the cell that would give it: "'stock' at stage 3"
};

std::string cell_name(const std::string& name, const Program& program, int stage) {
  return fmt::format("'{}' at stage {}", name, program.names().stage_text(stage));
}

std::vector<Handed> states_after(const GivenPaths& history, const Program& program, int t,
                                 const std::vector<Handed>& incoming) {
  const Stage& stage = program.at(t);
  const std::vector<double> given = given_decisions(history, program, t);
  std::vector<Handed> columns(given.size());
  for (const Row& row : stage.rows) {
    const bool copies = row.terms.size() == 1 && row.state_terms.size() == 1 &&
                        !row.feasibility_cut && stage.columns[row.terms[0].index].auxiliary &&
                        row.state_terms[0].index < count_of(incoming);
    if (copies) columns[row.terms[0].index] = incoming[row.state_terms[0].index];
  }
  std::vector<Handed> states;
  for (int k = 0; k < count_of(stage.states) - program.initial_states; ++k) {
    const int j = stage.states[k];
    states.push_back(
        stage.columns[j].auxiliary
            ? columns[j]
            : Handed{given[j], cell_name(stage.columns[j].name, program, t + history.skipped)});
  }
  return states;
}

std::vector<Handed> memory_after(const Process& process, const Program& program, int t,
                                 const std::vector<Handed>& carried) {
  const Stage& stage = program.at(t);
  std::vector<Handed> memory;
  for (const Value& value : stage.carry) {
    Handed& entry = memory.emplace_back(Handed{value_at(value, process.values(), 0)});
    for (int node = value.node; node >= 0 && std::isnan(entry.value) && entry.source.empty();) {
      const Instruction& code = stage.tape.code[node];
      if (code.op == Op::Carried) entry.source = carried[code.index].source;
      if (code.op == Op::Quantity)
        entry.source = cell_name(stage.quantities[code.index].name, program, t + process.skipped);
      node = -1;
      for (const int operand : {code.a, code.b, code.c}) {
        if (operand >= 0 && std::isnan(process.values()[operand][0])) node = operand;
      }
    }
  }
  return memory;
}

void add_lacking(const std::vector<Handed>& values, std::vector<std::string>& cells) {
  for (const auto& [value, source] : values) {
    if (std::isnan(value) && !source.empty() && std::ranges::count(cells, source) == 0)
      cells.push_back(source);
  }
}

// Why the stage cannot be computed, if it cannot.
std::optional<std::string> fault_at(const GivenPaths& history, const Program& program, int t,
                                    Process& process) {
  try {
    history.step(program, t, 0, 1, process);
    return std::nullopt;
  } catch (const InputError& error) {
    return error.what();
  }
}

}  // namespace

HistoryStart find_start(const GivenPaths& history, const Program& program) {
  const auto has_value = [](const Table& row) {
    return std::ranges::any_of(row.data, [](double value) { return !std::isnan(value); });
  };
  const int last = std::max(0, count_of(history.stages) - 1);
  const auto filled = std::ranges::find_if(history.stages, has_value);
  const int first =
      filled == history.stages.end() ? 0 : static_cast<int>(filled - history.stages.begin());

  HistoryStart start;
  Process process(program);
  std::vector<Handed> states, memory;
  std::optional<std::string> gap;  // the first fault since all was last known
  for (int t = 0;; ++t) {
    std::vector<std::string> lacking;
    if (t == start.stage) add_lacking(states, lacking);
    const bool has_states = lacking.empty();
    add_lacking(memory, lacking);
    const std::optional<std::string> fault = fault_at(history, program, t, process);
    if (lacking.empty() && t >= first) gap = fault;
    // A blank row among the others was forgotten, whatever the later ones give.
    if (gap && t < last && !has_value(history.stages[t]) && t > first) throw InputError(*gap);
    if (t == start.stage) {
      start.states.clear();
      for (const Handed& state : states) start.states.push_back(state.value);
    }
    const bool lacks_laps = history.skipped > 0 && t == program.horizon();
    if (fault || !has_states || lacks_laps) start.stage = t + 1;
    if (t == last && start.stage <= last) return start;
    if (t == last && (gap || lacking.empty())) throw InputError(gap.value_or(fault.value_or("")));
    if (t == last) {
      throw InputError(fmt::format(
          "{}{}a history that begins after stage 1 must give the states and what the process "
          "remembers, but it lacks {}",
          history.source, history.source.empty() ? "" : ": ", joined(lacking, 12)));
    }
    states = states_after(history, program, t, states);
    memory = memory_after(process, program, t, memory);
  }
}

void run_unchecked(const GivenPaths& history, const Program& program, int end, Process& process) {
  for (int t = 0; t < end; ++t) {
    if (t > 0) process.advance(t - 1);
    history.fill(program, t, 0, 1, process);
    process.evaluate_unchecked(t, 1);
  }
}

std::vector<double> given_decisions(const GivenPaths& history, const Program& program, int stage) {
  const std::vector<Column>& columns = program.at(stage).columns;
  std::vector<double> given(columns.size(), kNaN);
  for (int j = 0; j < count_of(given) && stage < count_of(history.stages); ++j) {
    const auto name = std::ranges::find(history.names, columns[j].name);
    if (name != history.names.end() && columns[j].is_shown())
      given[j] = history.stages[stage][0][name - history.names.begin()];
  }
  return given;
}

}  // namespace hedgerow::core
