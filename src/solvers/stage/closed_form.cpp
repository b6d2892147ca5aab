#include "solvers/stage/closed_form.hpp"

#include <algorithm>
#include <cmath>

#include "solvers/stage/memo.hpp"

namespace hedgerow::core {
namespace {

// Columns and rows: the elimination is cubic in them, and larger stages seldom have a closed form.
constexpr int kMostItems = 200;
// Fewer cuts are scanned as fast as their envelope is searched.
constexpr int kLeastForEnvelope = 12;

bool has_constant_matrix(const Stage& stage) {
  const auto constant = [](const std::vector<Term>& terms) {
    return std::all_of(terms.begin(), terms.end(),
                       [](auto& t) { return t.coefficient.is_constant(); });
  };
  return std::all_of(stage.rows.begin(), stage.rows.end(), [&](const Row& row) {
    return constant(row.terms) && constant(row.state_terms);
  });
}

// Every column and row as a combination of the columns, the incoming states and the rows' lower
// bounds. Each equation in turn is solved for one column, which then leaves all combinations.
Table eliminate(const Stage& stage, const Units& units, int incoming, std::vector<char>& used) {
  const int columns = count_of(stage.columns);
  const int rows = count_of(stage.rows);
  Table table(columns + rows, columns + incoming + rows);
  for (int j = 0; j < columns; ++j) table[j][j] = 1;
  for (int i = 0; i < rows; ++i) {
    for (const Term& term : stage.rows[i].terms)
      table[columns + i][term.index] = term.coefficient.constant;
    for (const Term& term : stage.rows[i].state_terms) {
      table[columns + i][columns + term.index] = term.coefficient.constant;
    }
  }
  for (int i = 0; i < rows; ++i) {
    if (!(stage.rows[i].lower == stage.rows[i].upper)) continue;
    std::vector<double> equation(table.row(columns + i).begin(), table.row(columns + i).end());
    equation[columns + incoming + i] -= 1;
    int pivot = -1;
    double largest = 1e-7 * units.row[i];
    for (int j = 0; j < columns; ++j) {
      if (const double size = std::abs(equation[j]) * units.column[j]; size > largest) {
        largest = size;
        pivot = j;
      }
    }
    if (pivot < 0) continue;  // redundant or contradictory: it stays, as a check
    used[i] = 1;
    for (int item = 0; item < table.rows; ++item) {
      const double factor = table[item][pivot] / equation[pivot];
      for (int k = 0; factor != 0 && k < table.columns; ++k) {
        const double change = factor * equation[k];
        table[item][k] -= change;
        if (std::abs(table[item][k]) <= 1e-13 * std::abs(change)) table[item][k] = 0;
      }
    }
  }
  return table;
}

std::int64_t picoseconds_of_cuts(const StageProblem& problem, const ClosedFormWorkspace& work) {
  const Cuts& cuts = *problem.cost_to_go.cuts;
  const auto scanned =
      std::count(work.envelope.begin(), work.envelope.begin() + problem.count, nullptr);
  int blended = 0;  // Markov states in a vector of paths, going by the first path
  for (int a = 0; problem.cost_to_go.cuts_vary() && a < cuts.markov_states(); ++a)
    blended += (*problem.cost_to_go.mix)[a][0] != 0 ? 3 : 0;
  blended = std::min(blended, cuts.markov_states());
  return (problem.count - scanned) * (problem.want_slopes ? 50'000 : 25'000) +
         scanned * cuts.count() * (3500 + cuts.coefficients() * (400 + 70 * blended));
}

}  // namespace

std::optional<ClosedForm> find_closed_form(const Stage& stage, const Units& units) {
  const int columns = count_of(stage.columns);
  const int rows = count_of(stage.rows);
  if (columns + rows > kMostItems || stage.has_integers() || !stage.convex.empty() ||
      !has_constant_matrix(stage))
    return std::nullopt;
  int incoming = 0;
  for (const Row& row : stage.rows) {
    for (const Term& term : row.state_terms) incoming = std::max(incoming, term.index + 1);
  }
  std::vector<char> used(rows);
  const Table table = eliminate(stage, units, incoming, used);

  ClosedForm form;
  std::vector<int> parameter_of(columns, -1);
  for (int item = 0; item < table.rows; ++item) {
    const int i = item - columns;
    if (i >= 0 && used[i] != 0) continue;
    ClosedForm::Expression expression{
        .row = std::max(i, -1),
        .lower = i < 0 ? stage.columns[item].lower : stage.rows[i].lower,
        .upper = i < 0 ? stage.columns[item].upper : stage.rows[i].upper,
        .tolerance = 1e-9 * (i < 0 ? units.column[item] : units.row[i])};
    for (int k = 0; k < table.columns; ++k) {
      const double factor = table[item][k];
      if (factor == 0) continue;
      if (k < columns) {
        if (expression.parameter >= 0) return std::nullopt;
        if (parameter_of[k] < 0) {
          parameter_of[k] = count_of(form.dependents);
          form.dependents.emplace_back();
        }
        expression.parameter = parameter_of[k];
        expression.rate = factor;
        form.dependents[expression.parameter].push_back(count_of(form.expressions));
      } else if (k < columns + incoming) {
        expression.incoming.push_back({k - columns, factor});
      } else {
        const int equation = k - columns - incoming;
        expression.equations.push_back({equation, factor});
        if (const Value side = stage.rows[equation].lower; side.is_constant()) {
          expression.constant += factor * side.constant;
        } else {
          expression.nodes.push_back({side.node, factor});
        }
      }
    }
    form.expressions.push_back(std::move(expression));
  }

  form.state_of.assign(form.expressions.size(), -1);
  for (int k = 0; k < count_of(stage.states); ++k) {
    form.state_of[stage.states[k]] = k;
    const int parameter = form.expressions[stage.states[k]].parameter;
    if (parameter >= 0 && parameter != form.state_parameter) {
      form.state_parameter = form.state_parameter == -1 ? parameter : -2;
    }
  }
  return form;
}

// For the paths that stand at one Markov state, if the cuts have one state and no memory.
void ClosedFormStage::find_envelopes(const StageProblem& problem) {
  const Cuts& cuts = *problem.cost_to_go.cuts;
  workspace_.envelope.fill(nullptr);
  if (cuts.states() != 1 || cuts.memory() > 0 || cuts.count() < kLeastForEnvelope) return;
  envelopes_.assign(cuts.markov_states(), nullptr);
  const auto envelope_of = [&](int state) {
    if (!envelopes_[state]) {
      envelopes_[state] = cuts.memo().get<CutEnvelope>(state * kCutsSlots + kEnvelope, 0,
                                                       [&] { return CutEnvelope(cuts, state); });
      workspace_.picoseconds += 60'000 + std::int64_t{60'000} * cuts.count() / kCallsPerMemo;
    }
    return envelopes_[state].get();
  };
  if (!problem.cost_to_go.cuts_vary()) {
    std::fill_n(workspace_.envelope.begin(), problem.count, envelope_of(0));
    return;
  }
  const Lanes& mix = *problem.cost_to_go.mix;
  for (int lane = 0; lane < problem.count; ++lane) {
    int state = -1, shares = 0;
    for (int a = 0; a < cuts.markov_states() && shares < 2; ++a) {
      if (mix[a][lane] == 0) continue;
      state = a;
      ++shares;
    }
    if (shares == 1 && mix[state][lane] == 1) workspace_.envelope[lane] = envelope_of(state);
  }
  workspace_.picoseconds += 500 * problem.count * cuts.markov_states();
}

void ClosedFormStage::solve(const StagePlan& plan, const StageProblem& problem,
                            const LaneSet& paths, Proposal& proposal) {
  const ClosedForm& form = *plan.closed_form;
  ClosedFormWorkspace& work = workspace_;
  work.picoseconds = std::ssize(form.expressions) * dense::padded(problem.count) *
                     (problem.want_slopes ? 6000 : 3500);
  work.offset.resize(count_of(form.expressions));
  work.gradient.resize(count_of(plan.stage->columns));
  work.parameter.resize(2 * count_of(form.dependents));
  if (const Cuts* cuts = problem.cost_to_go.cuts; problem.cost_to_go.kind == CostToGo::Kind::Cuts) {
    const auto at_least = [](std::vector<double>& vectors, std::size_t count) {
      vectors.resize(std::max(vectors.size(), (count + 1) * dense::kPadding));
    };
    at_least(work.lines, 2 * cuts->count());
    if (problem.cost_to_go.cuts_vary()) at_least(work.blends, cuts->row_size());
    find_envelopes(problem);
    work.picoseconds += picoseconds_of_cuts(problem, work);
  }
  evaluate_closed_form(*plan.stage, form, problem, work, proposal);
  proposal.infeasible &= paths;
  proposal.optimal = paths & ~proposal.infeasible;
  proposal.work += work.picoseconds / 1000;
}

}  // namespace hedgerow::core
