#include "feasibility/log_reserve.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "feasibility/cuts/survey.hpp"
#include "solvers/extensive_form/extensive_form.hpp"
#include "solvers/stage/stage_terms.hpp"
#include "trees/generators.hpp"

namespace hedgerow::core {
namespace {

// An optimum lets an argument fall so far from one stage to the next only if that hardly costs.
constexpr double kShare = 0.01;
constexpr int kOutcomes = 8;  // in which a corner is tried
// Of a state's unit: so far inside its bound the slopes are taken.
constexpr double kInside = 1e-2;

struct Largest {
  double argument = 0;
  std::vector<double> slopes;  // by the incoming states
};

// Nothing if the argument has no limit. Where the stage has no solution, it is zero.
std::optional<Largest> largest_argument(const Program& program, int t, int argument,
                                        std::span<const double> values,
                                        const std::vector<double>& incoming) {
  Level node{.parent = {-1}, .probability = {1.0}, .values = Table(1, count_of(values))};
  std::ranges::copy(values, node.values[0]);
  LinearProgram lp = extensive_form(program, {t, {std::move(node)}}, incoming).lp;
  std::ranges::fill(lp.cost, 0.0);
  std::ranges::fill(lp.integer, 0);
  std::erase_if(lp.convex,
                [&](ConvexTerm term) { return std::ranges::count(lp.index, term.value) == 0; });
  lp.cost[argument] = -1;
  LinearSolver solver;
  solver.load(lp);
  const LinearSolution& solution = solver.solve();
  Largest found{.slopes = std::vector<double>(incoming.size())};
  if (solution.status == Status::Infeasible) return found;
  if (solution.status != Status::Optimal) return std::nullopt;
  found.argument = solution.x[argument];
  for (int i = 0; i < lp.rows(); ++i) {
    for (const auto& [state, coefficient] : program.stages[t].rows[i].state_terms)
      found.slopes[state] += solution.row_duals[i] * coefficient.at(values.data());
  }
  return found;
}

// -g . s <= -g . b, on the columns of the stage before t, if there is such a corner.
std::optional<Row> corner_row(const Program& program, const Stage& before, int t, int argument,
                              const Level& outcomes, const StageSurvey& survey) {
  const double* units = survey.units.data() + program.stages[t].columns.size();
  std::vector<double> point;
  for (int k = 0; k < count_of(before.states); ++k) {
    const auto [low, high, whole] = survey.incoming[k];
    const double inside = kInside * std::min(units[k], high - low);
    point.push_back(std::isfinite(low) ? low + inside : std::min(units[k], high - inside));
  }
  const auto near = largest_argument(program, t, argument, outcomes.values.row(0), point);
  if (!near || !(near->argument > 0)) return std::nullopt;
  Row row{.name = kLogReserve, .upper = 0.0, .feasibility_cut = true};
  for (int k = 0; k < count_of(point); ++k) {
    const double slope = near->slopes[k];
    if (std::abs(slope) * units[k] <= 1e-6 * near->argument) continue;
    const Column& column = before.columns[before.states[k]];
    const Value bound = slope > 0 ? column.lower : column.upper;
    if (!bound.is_constant() || std::isinf(bound.constant)) return std::nullopt;
    point[k] = bound.constant;
    row.terms.push_back({before.states[k], -slope});
    row.upper.constant -= slope * bound.constant;
  }
  const int every = 1 + outcomes.size() / (kOutcomes + 1);
  for (int node = 0; node < outcomes.size() && !row.terms.empty(); node += every) {
    const auto there = largest_argument(program, t, argument, outcomes.values.row(node), point);
    if (there && there->argument <= 1e-6 * near->argument) return row;
  }
  return std::nullopt;
}

// The logarithm of that name, or else the stage's first.
const ConvexTerm* logarithm_like(const Stage& stage, const std::string& name) {
  const ConvexTerm* found = nullptr;
  for (const ConvexTerm& term : stage.convex) {
    if (term.curve == Curve::Log && (found == nullptr || stage.columns[term.value].name == name))
      found = &term;
  }
  return found;
}

}  // namespace

void add_log_reserves(Program& program, std::uint64_t seed) {
  if (std::ranges::count_if(program.stages,
                            [](const Stage& stage) { return logarithm_like(stage, ""); }) < 2)
    return;
  const Stream stream{seed, Purpose::FeasibilityCuts};
  const std::vector<StageSurvey> surveys = survey(program, stream);
  Tree sample = random_tree(program, 1, stream.child(0));
  for (int path = 1; path < kOutcomes; ++path) {
    const Tree other = random_tree(program, 1, stream.child(path));
    for (int t = 0; t < program.horizon(); ++t) {
      Level& level = sample.levels[t];
      std::ranges::copy(other.levels[t].values.row(0), level.values.add_row());
      level.parent.push_back(-1);
      level.probability.push_back(1);
    }
  }
  for (int last = 0; last + (program.cycle ? 0 : 1) < program.horizon(); ++last) {
    const int t = program.position(last + 1);
    const Stage& stage = program.stages[t];
    Stage& before = program.stages[last];
    for (const auto& [curve, argument, value] : stage.convex) {
      const ConvexTerm* own = logarithm_like(before, stage.columns[value].name);
      if (curve != Curve::Log || own == nullptr) continue;
      std::optional<Row> row =
          corner_row(program, before, t, argument, sample.levels[t], surveys[t]);
      if (!row || std::ranges::count(row->terms, own->argument, &Term::index) > 0) continue;
      const bool is_same = before.columns[own->value].name == stage.columns[value].name;
      const double ratio = surveys[t].units[argument] / surveys[last].units[own->argument];
      row->terms.push_back({own->argument, kShare * (is_same ? 1 : ratio)});
      std::ranges::sort(row->terms, {}, &Term::index);
      before.rows.push_back(std::move(*row));
    }
  }
}

}  // namespace hedgerow::core
