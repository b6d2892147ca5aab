#include "feasibility/cuts/pool.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "feasibility/diagnosis/certificate.hpp"
#include "model/visibility.hpp"

namespace hedgerow::core {
namespace {

constexpr double kCancellation = 1e-8;  // a sum this much smaller than its terms is zero

constexpr double kLongestTable = 2000;

int row_limit(int states) { return 200 + 2 * states; }

// Takes 0.9999999999999998 back to 1, so that plain models get plain rows.
double tidy(double value) {
  const double whole = std::round(value);
  return std::abs(value - whole) <= 1e-13 * std::abs(value) ? whole : value;
}

// A weighted sum of the coefficients of one column.
struct Sum {
  Value value;
  double size = 0;  // of its terms, at the outcome that the weights were found for

  void add(TapeWriter& tape, double weight, Value coefficient, const double* values) {
    value = tape.add(value, tape.multiply(weight, coefficient));
    size += std::abs(weight * coefficient.at(values));
  }
  Value result(TapeWriter& tape) const {
    if (value.is_constant() && std::abs(value.constant) > kCancellation * size) {
      return tidy(value.constant);
    }
    const Value cancels =
        tape.apply(Op::LessEqual, tape.apply(Op::Abs, value), kCancellation * size);
    return tape.apply(Op::Select, cancels, 0.0, value);
  }
};

// The cut's normal and then its limit, as formulas on the stage's tape.
std::vector<Value> aggregate(const Stage& stage, const std::vector<double>& weights, int states,
                             const double* values, TapeWriter& tape) {
  std::vector<Sum> own(stage.columns.size());
  std::vector<Sum> incoming(states);
  Value limit;
  for (int i = 0; i < count_of(stage.rows); ++i) {
    const Row& row = stage.rows[i];
    const double weight = weights[i];
    if (weight == 0) continue;
    limit = tape.add(limit, tape.multiply(weight, weight > 0 ? row.upper : row.lower));
    for (const Term& term : row.terms) own[term.index].add(tape, weight, term.coefficient, values);
    for (const Term& term : row.state_terms) {
      incoming[term.index].add(tape, weight, term.coefficient, values);
    }
  }
  for (int j = 0; j < count_of(own); ++j) {
    const Value sum = own[j].result(tape);
    const Column& column = stage.columns[j];
    const Value above = tape.apply(Op::Select, tape.apply(Op::Less, sum, 0.0), column.upper, 0.0);
    const Value bound = tape.apply(Op::Select, tape.apply(Op::Less, 0.0, sum), column.lower, above);
    limit = tape.subtract(limit, tape.multiply(sum, bound));
  }
  std::vector<Value> formulas;
  for (const Sum& sum : incoming) formulas.push_back(sum.result(tape));
  formulas.push_back(limit);
  return formulas;
}

// Scales the weights so that the normal's first large entry is 1 or -1.
std::vector<double> normalised_weights(const Refutation& end, const std::vector<double>& units) {
  double largest = 0;
  for (int s = 0; s < count_of(units); ++s)
    largest = std::max(largest, std::abs(end.normal[s]) * units[s]);
  int lead = 0;
  while (std::abs(end.normal[lead]) * units[lead] < 0.0123 * largest) ++lead;
  std::vector<double> weights = end.weights;
  for (double& weight : weights) weight = tidy(weight / std::abs(end.normal[lead]));
  return weights;
}

bool has_row(const Stage& stage, const Row& row) {
  return std::ranges::any_of(stage.rows, [&](const Row& other) {
    return other.feasibility_cut && other.upper == row.upper &&
           std::ranges::equal(other.terms, row.terms, [](const Term& a, const Term& b) {
             return a.index == b.index && a.coefficient == b.coefficient;
           });
  });
}

}  // namespace

std::string cause_of(const Stage& stage, int number, const std::vector<double>& weights) {
  constexpr int kNamesShown = 4;
  std::vector<std::string> names;
  for (int i = 0; i < count_of(stage.rows); ++i) {
    const Row& row = stage.rows[i];
    if (weights[i] == 0) continue;
    if (row.feasibility_cut) return row.name;
    if (!stage.is_bookkeeping(row)) names.push_back(row.name);
  }
  if (names.empty()) names.emplace_back("the bounds");
  if (count_of(names) > kNamesShown + 1) {
    names[kNamesShown] = fmt::format("{} more", count_of(names) - kNamesShown);
    names.resize(kNamesShown + 1);
  }
  std::string text = names[0];
  for (int k = 1; k < count_of(names); ++k)
    text += (k + 1 < count_of(names) ? ", " : " and ") + names[k];
  return fmt::format("{} at stage {}", text, number + 1);
}

std::vector<Value> FeasibilityCutPool::Cut::formulas() const {
  std::vector<Value> all = normal;
  all.push_back(limit);
  return all;
}

bool FeasibilityCutPool::Cut::has_constant_normal() const {
  return std::ranges::all_of(normal, &Value::is_constant);
}

FeasibilityCutPool::FeasibilityCutPool(const Program& program, int stage,
                                       const std::vector<StageSurvey>& surveys)
    : stage_(stage),
      node_limit_(std::clamp(300'000 / program.horizon(), 300, 5000)),
      surveys_(surveys),
      state_units_(surveys[stage].units.end() - program.incoming(stage),
                   surveys[stage].units.end()) {
  if (stage == 0) return;
  const Stage& before = program.stages[stage - 1];
  for (const int column : before.states)
    integer_.push_back(static_cast<char>(before.columns[column].integer));
  for (int entry = 0; entry < count_of(before.carry); ++entry) {
    carried_.push_back(writer_.input(Op::Carried, entry));
  }
}

Halfspace FeasibilityCutPool::at(const Cut& cut, const double* values) const {
  Halfspace halfspace{.limit = cut.limit.at(values), .size = 0};
  for (int s = 0; s < count_of(cut.normal); ++s) {
    halfspace.normal.push_back(cut.normal[s].at(values));
    halfspace.size = std::max(halfspace.size, std::abs(halfspace.normal[s]) * state_units_[s]);
  }
  return halfspace;
}

Halfspace FeasibilityCutPool::at(const Cut& cut, const Situation& situation) const {
  Outcome none;
  Formulas formulas(draft_, cut.formulas());
  return at(cut, formulas.evaluate(situation, none));
}

std::vector<Halfspace> FeasibilityCutPool::halfspaces(const Situation& situation) const {
  std::vector<Halfspace> all;
  for (const Cut& cut : cuts_) all.push_back(at(cut, situation));
  return all;
}

bool FeasibilityCutPool::is_full() const {
  return count_of(cuts_) >= 2 * row_limit(count_of(state_units_));
}

bool FeasibilityCutPool::counts_whole_numbers(const Cut& cut) const {
  for (int s = 0; s < count_of(cut.normal); ++s) {
    const Value entry = cut.normal[s];
    if (!entry.is(0) && !(integer_[s] != 0 && entry.is(std::round(entry.constant)))) return false;
  }
  return true;
}

// The cut for one outcome. It is void where the past rules that outcome out.
FeasibilityCutPool::Cut FeasibilityCutPool::fix_draws(const Formulas& formulas,
                                                      const Situation& situation,
                                                      const Outcome& outcome) {
  const Formulas::Copy copy = formulas.copy(writer_, carried_, outcome, situation.simulated);
  const bool is_certain =
      range_of(copy.possible, node_ranges(draft_, surveys_[stage_].carried)).low > 0;
  const auto if_possible = [&](Value value, double otherwise) {
    return is_certain ? value : writer_.apply(Op::Select, copy.possible, value, otherwise);
  };
  Cut cut{.normal = copy.roots, .limit = if_possible(copy.roots.back(), kInfinity)};
  cut.normal.pop_back();
  for (Value& entry : cut.normal) entry = entry.is_constant() ? entry : if_possible(entry, 0);
  return cut;
}

// Where the past matters through one whole number, such as a regime or a node of a lattice, the
// limit is a table of the worst case after each. That is exact, and does not grow with the horizon.
std::optional<FeasibilityCutPool::Cut> FeasibilityCutPool::tabulate(Formulas& formulas,
                                                                    const std::vector<Value>& sides,
                                                                    const Situation& situation,
                                                                    const Outcome& outcome) {
  Cut cut{.normal = {sides.begin(), sides.end() - 1}};
  if (formulas.carried_entries().size() != 1 || !cut.has_constant_normal()) return std::nullopt;
  const int entry = formulas.carried_entries()[0];
  const Enclosure range = surveys_[stage_].carried[entry];
  if (!range.whole || !(range.high - range.low < kLongestTable)) return std::nullopt;

  std::vector<double> carried(situation.carried.begin(), situation.carried.end());
  const Situation each{carried, situation.simulated, situation.severity};
  const auto limit = [&](const double* nodes) { return sides.back().at(nodes); };
  std::vector<double> table;
  for (int k = 0; k <= static_cast<int>(range.high - range.low); ++k) {
    carried[entry] = range.low + k;
    Outcome worst = formulas.worst(each, outcome, limit);
    const double value = limit(formulas.evaluate(each, worst));
    table.push_back(std::isnan(value) ? kInfinity : value);
  }
  const auto [least, most] = std::ranges::minmax(table);
  cut.limit = least == most
                  ? Value(least)
                  : writer_.look_up(std::move(table), writer_.subtract(carried_[entry], range.low));
  return cut;
}

std::optional<Halfspace> FeasibilityCutPool::add(const Stage& stage, const Situation& situation,
                                                 const Refutation& end) {
  const int states = count_of(state_units_);
  Outcome outcome = end.outcome;
  Formulas entries(stage.tape, constraint_entries(stage));
  const double* values = entries.evaluate(situation, outcome);
  Tape tape = stage.tape;
  TapeWriter writer(tape);
  const auto sides =
      aggregate(stage, normalised_weights(end, state_units_), states, values, writer);

  Formulas formulas(tape, sides);
  const auto slack = [&](const double* nodes) {
    double room = sides.back().at(nodes);
    for (int s = 0; s < states; ++s) room -= sides[s].at(nodes) * end.state[s];
    return room;
  };
  outcome = formulas.worst(situation, outcome, slack);
  std::optional<Cut> tabulated = tabulate(formulas, sides, situation, outcome);
  Cut cut = tabulated ? std::move(*tabulated) : fix_draws(formulas, situation, outcome);
  cut.name = cause_of(stage, stage_, end.weights);
  if (counts_whole_numbers(cut)) cut.limit = writer_.apply(Op::Floor, writer_.add(cut.limit, 1e-6));

  const Halfspace halfspace = at(cut, situation);
  if (!halfspace.excludes(end.state) || !std::isfinite(halfspace.limit)) return std::nullopt;
  cut.open_ended =
      formulas.fall_beyond(situation, outcome, slack) > 100 * halfspace.tolerance(end.state);
  merge(std::move(cut));
  return halfspace;
}

bool FeasibilityCutPool::are_parallel(const Cut& a, const Cut& b) const {
  for (int s = 0; s < count_of(a.normal); ++s) {
    const Value x = a.normal[s], y = b.normal[s];
    const bool close = x.is_constant() && y.is_constant() &&
                       std::abs(x.constant - y.constant) <= 1e-11 * std::abs(x.constant);
    if (x != y && !close) return false;
  }
  return true;
}

// Parallel cuts make one row, whose limit is the least of theirs.
void FeasibilityCutPool::merge(Cut cut) {
  const auto same =
      std::ranges::find_if(cuts_, [&](const Cut& old) { return are_parallel(old, cut); });
  if (same == cuts_.end()) return cuts_.push_back(std::move(cut));
  const Box nodes = node_ranges(draft_, surveys_[stage_].carried);
  if (range_of(cut.limit, nodes).high > range_of(same->limit, nodes).low) {
    cut.limit = writer_.apply(Op::Min, same->limit, cut.limit);
    cut.open_ended |= same->open_ended;
  }
  *same = std::move(cut);
}

// A cut is implied if no reachable state breaks it at its tightest, given the others at their
// loosest.
std::vector<FeasibilityCutPool::Cut> FeasibilityCutPool::needed_cuts(const Stage& before) const {
  const StageSurvey& survey = surveys_[stage_ - 1];
  ReachableSet reachable(
      relaxation(before, node_ranges(before.tape, survey.carried), survey.incoming, survey.columns),
      before.states);
  const Box nodes = node_ranges(draft_, surveys_[stage_].carried);
  const auto with_limit = [&](Cut cut, double limit) {
    cut.limit = limit;
    return at(cut, nullptr);
  };
  std::vector<int> rows;
  for (const Cut& cut : cuts_) {
    const double loosest = range_of(cut.limit, nodes).high;
    rows.push_back(cut.has_constant_normal() ? reachable.add(with_limit(cut, loosest)) : -1);
  }
  std::vector<Cut> needed;
  for (int k = 0; k < count_of(cuts_); ++k) {
    if (rows[k] >= 0) {
      const Enclosure limit = range_of(cuts_[k].limit, nodes);
      const Halfspace tightest = with_limit(cuts_[k], limit.low);
      reachable.set_limit(rows[k], kInfinity);
      const auto farthest = reachable.farthest(tightest.normal);
      if (farthest && !tightest.excludes(*farthest)) continue;
      reachable.set_limit(rows[k], limit.high);
    }
    needed.push_back(cuts_[k]);
  }
  return needed;
}

double FeasibilityCutPool::loosest_limit(const Cut& cut) const {
  const Table& samples = surveys_[stage_].carried_samples;
  Formulas formulas(draft_, {cut.limit});
  Outcome none;
  double loosest = -kInfinity;
  for (int path = 0; path < samples.rows; ++path) {
    loosest = std::max(loosest, cut.limit.at(formulas.evaluate({samples.row(path)}, none)));
  }
  return loosest;
}

FeasibilityCutPool::Written FeasibilityCutPool::write(Stage& before) const {
  Written written;
  if (cuts_.empty()) return written;
  const int last_node = count_of(before.tape.code) + node_limit_;
  TapeWriter tape(before.tape);
  for (Cut& cut : needed_cuts(before)) {
    if (count_of(before.tape.code) + Formulas(draft_, cut.formulas()).size() > last_node &&
        !std::ranges::all_of(cut.formulas(), &Value::is_constant)) {
      written.capped = cut.name;
      cut.limit = loosest_limit(cut);
      if (!cut.has_constant_normal() || !std::isfinite(cut.limit.constant)) continue;
    }
    if (written.rows == row_limit(count_of(state_units_))) {
      written.capped = cut.name;
      break;
    }
    // A policy sees the cut, which must therefore not depend on what the process hides.
    const std::vector<Value> sides =
        Formulas(draft_, cut.formulas()).copy(tape, visible_carry(before)).roots;
    Row row{.name = cut.name, .upper = sides.back(), .feasibility_cut = true};
    for (int s = 0; s < count_of(before.states); ++s) {
      if (!sides[s].is(0)) row.terms.push_back({before.states[s], sides[s]});
    }
    std::ranges::sort(row.terms, {}, &Term::index);
    if (has_row(before, row)) continue;
    before.rows.push_back(std::move(row));
    ++written.rows;
    if (cut.open_ended) written.open_ended = cut.name;
  }
  if (is_full()) written.capped = last_cause();
  return written;
}

}  // namespace hedgerow::core
