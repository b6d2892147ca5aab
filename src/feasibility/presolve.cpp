#include "feasibility/presolve.hpp"

#include <algorithm>
#include <cmath>

#include "feasibility/endless.hpp"

namespace hedgerow::core {
namespace {

constexpr double kIdleRatio = 1e3;   // a limit nearer than this to its reach harms no scale
constexpr double kLooseRatio = 2;    // an M within this of its need was chosen with care
constexpr double kMargin = 0x1p-10;  // keeps a switch that is on from binding, and so from a dual
constexpr double kRounding = 1e-9;   // a reach this small may be what is left of zero

// Every limit is seen as an upper one here, and `sign` is -1 to mirror a lower one.
Enclosure mirrored(Enclosure range, double sign) {
  return sign > 0 ? range : Enclosure{-range.high, -range.low};
}

// Each of these functions returns whether it changed anything.
bool pull_in(Value& limit, double sign, Enclosure range) {
  if (!limit.is_constant() || std::isinf(limit.constant)) return false;
  if (sign * limit.constant >= kHugeBound) {
    limit = sign * kInfinity;
    return true;
  }
  const auto [low, high, whole] = mirrored(range, sign);
  const double size = std::max(std::abs(high), std::isinf(low) ? 0 : std::abs(low));
  if (!(size > kRounding && sign * limit.constant > kIdleRatio * size)) return false;
  limit = sign * (high + size);
  return true;
}

// A term of a row, on one of the stage's columns or of the incoming state.
struct Entry {
  Value* coefficient;
  Enclosure range;       // of the variable
  const Column* column;  // of the variable; none for a state before the first stage
};

// The sum of the entries' terms from each position on.
Box tail_sums(const std::vector<Entry>& entries, const Box& nodes) {
  Box sums(entries.size() + 1, {0, 0});
  for (int k = count_of(entries) - 1; k >= 0; --k)
    sums[k] = sums[k + 1] + range_of(*entries[k].coefficient, nodes) * entries[k].range;
  return sums;
}

// In  sign * (a y + rest) <= sign * side,  the integer y restricts most at its bound `anchor`. One
// step from there the row is idle, for any |a| of at least what the rest can exceed that room by.
bool tighten(const Entry& entry, Enclosure rest, double sign, Value& side, const Box& nodes) {
  if (entry.column == nullptr || !entry.column->integer || !entry.coefficient->is_constant())
    return false;
  const double a = entry.coefficient->constant;
  const Value bound = sign * a > 0 ? entry.column->upper : entry.column->lower;
  const double anchor = bound.constant;
  if (!bound.is_constant() || anchor != std::round(anchor) || std::abs(anchor) > 1) return false;
  if (!side.is_constant() && anchor != 0) return false;
  const double most = mirrored(rest, sign).high;
  const double room = mirrored(range_of(side, nodes), sign).low - sign * a * anchor;
  const double need = (most - room) * (1 + kMargin) + 1e-14 * std::abs(most);
  if (!(most > room && kLooseRatio * need < std::abs(a))) return false;
  const double lowered = std::copysign(need, a);
  if (anchor != 0) side = sign * room + lowered * anchor;
  *entry.coefficient = lowered;
  return true;
}

bool presolve_row(Row& row, const Stage& stage, const Stage* before, const Reach& reach) {
  std::vector<Entry> entries;
  for (Term& term : row.terms)
    entries.push_back({&term.coefficient, reach.columns[term.index], &stage.columns[term.index]});
  for (Term& term : row.state_terms) {
    entries.push_back({&term.coefficient, reach.incoming[term.index],
                       before ? &before->columns[before->states[term.index]] : nullptr});
  }
  const Box tails = tail_sums(entries, reach.nodes);
  bool changed = pull_in(row.lower, -1, tails[0]);
  changed |= pull_in(row.upper, 1, tails[0]);
  if (row.lower.is(-kInfinity) == row.upper.is(kInfinity)) return changed;
  const double sign = row.lower.is(-kInfinity) ? 1 : -1;
  Enclosure head{0, 0};
  for (int k = 0; k < count_of(entries); ++k) {
    changed |= tighten(entries[k], head + tails[k + 1], sign, sign > 0 ? row.upper : row.lower,
                       reach.nodes);
    head = head + range_of(*entries[k].coefficient, reach.nodes) * entries[k].range;
  }
  return changed;
}

// `before` is given where the incoming state can be relied on to meet its bounds.
bool presolve_stage(Stage& stage, const Stage* before, const Reach& reach) {
  bool changed = false;
  for (Row& row : stage.rows) changed |= presolve_row(row, stage, before, reach);
  for (int j = 0; j < count_of(stage.columns); ++j) {
    changed |= pull_in(stage.columns[j].lower, -1, reach.columns[j]);
    changed |= pull_in(stage.columns[j].upper, 1, reach.columns[j]);
  }
  return changed;
}

Reach reach_anywhere(const Program& program, int t) {
  const Stage& stage = program.stages[t];
  Reach reach{Box(stage.tape.code.size()), Box(program.incoming(t))};
  reach.columns = column_ranges(stage, reach.nodes, reach.incoming);
  return reach;
}

// Calls visit(own, written) on the entries that presolve may change.
void pair_entries(auto& own, const Stage& written, const auto& visit) {
  const auto pair_terms = [&](auto& terms, const std::vector<Term>& others) {
    for (size_t k = 0; terms.size() == others.size() && k < terms.size(); ++k) {
      if (terms[k].index == others[k].index) visit(terms[k].coefficient, others[k].coefficient);
    }
  };
  for (size_t j = 0; j < std::min(own.columns.size(), written.columns.size()); ++j) {
    if (own.columns[j].name != written.columns[j].name) continue;
    visit(own.columns[j].lower, written.columns[j].lower);
    visit(own.columns[j].upper, written.columns[j].upper);
  }
  for (size_t i = 0; i < std::min(own.rows.size(), written.rows.size()); ++i) {
    if (own.rows[i].name != written.rows[i].name || own.rows[i].feasibility_cut) continue;
    visit(own.rows[i].lower, written.rows[i].lower);
    visit(own.rows[i].upper, written.rows[i].upper);
    pair_terms(own.rows[i].terms, written.rows[i].terms);
    pair_terms(own.rows[i].state_terms, written.rows[i].state_terms);
  }
}

// Constants only: the two tapes need not be numbered alike.
bool differ(Value own, Value written) {
  return own.is_constant() && written.is_constant() && own.constant != written.constant &&
         std::abs(written.constant) < kHugeBound;
}

}  // namespace

std::vector<Reach> reach_of(const Program& program) {
  if (program.cycle) return reach_round_cycle(program);
  std::vector<Reach> stages;
  Box carried, incoming(program.initial_states);
  for (const Stage& stage : program.stages) {
    Reach& reach = stages.emplace_back(Reach{node_ranges(stage.tape, carried), incoming});
    reach.columns = column_ranges(stage, reach.nodes, incoming);
    carried.clear();
    for (const Value& value : stage.carry) carried.push_back(range_of(value, reach.nodes));
    incoming.clear();
    for (const int column : stage.states) incoming.push_back(reach.columns[column]);
  }
  return stages;
}

std::shared_ptr<const Program> presolve(std::shared_ptr<const Program> program, Scope scope) {
  auto result = std::make_shared<Program>(*program);
  const bool own = scope == Scope::OwnProcess;
  const std::vector<Reach> reach = own ? reach_of(*program) : std::vector<Reach>();
  bool changed = false;
  for (int t = 0; t < program->horizon(); ++t) {
    changed |= presolve_stage(result->stages[t], own && t > 0 ? &program->stages[t - 1] : nullptr,
                              own ? reach[t] : reach_anywhere(*program, t));
  }
  return changed ? result : program;
}

std::optional<Program> with_written_limits(const Program& presolved, const Program& written) {
  if (presolved.horizon() != written.horizon()) return std::nullopt;
  bool any = false;
  for (int t = 0; t < written.horizon() && !any; ++t) {
    pair_entries(presolved.stages[t], written.stages[t],
                 [&](Value own, Value other) { any = any || differ(own, other); });
  }
  if (!any) return std::nullopt;
  Program result = presolved;
  for (int t = 0; t < written.horizon(); ++t) {
    pair_entries(result.stages[t], written.stages[t], [](Value& own, Value other) {
      if (differ(own, other)) own = other;
    });
  }
  return result;
}

}  // namespace hedgerow::core
