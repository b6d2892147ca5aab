#include "model/recovery.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace hedgerow::core {
namespace {

// The operand that gives this result, with the other one known; NaN unless there is just one.
double undone(Op op, double result, double other, bool is_first) {
  switch (op) {
    case Op::Add:
      return result - other;
    case Op::Subtract:
      return is_first ? result + other : other - result;
    case Op::Multiply:
      return result / other;
    case Op::Divide:
      return is_first ? result * other : other / result;
    case Op::Power:
      if (!is_first) return std::log(result) / std::log(other);
      if (std::fmod(other, 2) == 0) return kNaN;
      return std::abs(std::fmod(other, 2)) == 1
                 ? std::copysign(std::pow(std::abs(result), 1 / other), result)
                 : std::pow(result, 1 / other);
    case Op::Min:
      return result < other ? result : kNaN;
    case Op::Max:
      return result > other ? result : kNaN;
    case Op::Negate:
      return -result;
    case Op::Exp:
      return std::log(result);
    case Op::Log:
      return std::exp(result);
    case Op::Sqrt:
      return result >= 0 ? result * result : kNaN;
    default:
      return kNaN;
  }
}

struct Recovered {
  int quantity = -1;
  double value = 0;
};

// The first unknown quantity down from a node whose value is known to be `value`.
Recovered follow(const Tape& tape, const Lanes& values, int lane, int node, double value) {
  while (std::isfinite(value) && std::isnan(values[node][lane])) {
    const Instruction& code = tape.code[node];
    if (code.op == Op::Quantity) return {code.index, value};
    if (code.op < Op::Add) break;
    const double a = values[code.a][lane], b = arity(code.op) > 1 ? values[code.b][lane] : 0;
    if (code.op == Op::Select) {
      if (std::isnan(a)) break;
      node = a != 0 ? code.b : code.c;
    } else {
      if (std::isnan(a) == std::isnan(b)) break;
      value = undone(code.op, value, std::isnan(a) ? b : a, std::isnan(a));
      node = std::isnan(a) ? code.a : code.b;
    }
  }
  return {};
}

// Writes to the process's given values, and evaluates it. `note` is told of each.
void recover_stage(const Stage& stage, int t, int count, Process& process, const auto& note) {
  for (bool changed = true; std::exchange(changed, false);) {
    process.evaluate_unchecked(t, count);
    for (int q = 0; q < count_of(stage.quantities); ++q) {
      const int formula = stage.tape.code[stage.quantities[q].node].a;
      for (int lane = 0; lane < count; ++lane) {
        const auto [hidden, value] =
            follow(stage.tape, process.values(), lane, formula, process.given[q][lane]);
        if (hidden < 0 || !std::isnan(process.given[hidden][lane])) continue;
        process.given[hidden][lane] = value;
        note(stage.quantities[hidden].name, lane, value);
        changed = true;
      }
    }
  }
}

}  // namespace

GivenPaths with_recovered_quantities(GivenPaths paths, const Program& program) {
  const int size = static_cast<int>(paths.size()), stages = count_of(paths.stages);
  std::map<std::string, Table> found;  // [stage][path]
  Process process(program);
  for (int first = 0; first < size; first += kLanes) {
    const int count = std::min(kLanes, size - first);
    for (int t = 0; t < stages; ++t) {
      if (t > 0) process.advance(t - 1);
      paths.fill(program, t, first, count, process);
      recover_stage(
          program.at(t), t, count, process, [&](const std::string& name, int lane, double value) {
            found.try_emplace(name, stages, size, kNaN).first->second[t][first + lane] = value;
          });
    }
  }
  if (found.empty()) return paths;

  std::vector<int> columns;
  for (const auto& [name, values] : found) {
    columns.push_back(static_cast<int>(std::ranges::find(paths.names, name) - paths.names.begin()));
    if (columns.back() == count_of(paths.names)) paths.names.push_back(name);
  }
  for (int t = 0; t < stages; ++t) {
    Table wider(size, count_of(paths.names), kNaN);
    for (int path = 0; path < size; ++path) {
      std::ranges::copy(paths.stages[t].row(path), wider[path]);
      auto column = columns.begin();
      for (const auto& [name, values] : found) {
        if (!std::isnan(values[t][path])) wider[path][*column] = values[t][path];
        ++column;
      }
    }
    paths.stages[t] = std::move(wider);
  }
  return paths;
}

}  // namespace hedgerow::core
