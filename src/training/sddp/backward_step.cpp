#include "training/sddp/backward_step.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "policies/cost_so_far.hpp"
#include "training/sddp/settings.hpp"

namespace hedgerow::core {
namespace {

constexpr int kCut = 1;  // in a row of results: the value, then the cut

// Consecutive trial points and Markov states, with the consecutive successors that they lead to.
// Where solves are cheap, weighing and sending their results takes as long as they do, so a task
// both solves and weighs one group.
struct Group {
  int first_trial = 0, trials = 0;
  int first_state = 0, states = 0;
  int first_successor = 0, successors = 0;
};

struct GroupCuts {
  Table rows;  // [trial * states + Markov state]
  bool unbounded = false;
  double work = 0;
  std::vector<double> effect_slopes, replications;  // sums
  double loss = 0;

  void fields(auto& archive) { archive(rows, unbounded, work, effect_slopes, replications, loss); }
};

void add_to(std::vector<double>& sum, const std::vector<double>& terms, double factor = 1) {
  sum.resize(std::max(sum.size(), terms.size()));
  for (size_t k = 0; k < terms.size(); ++k) sum[k] += factor * terms[k];
}

class CutMaker {
 public:
  CutMaker(const TrainingContext& context, const PlaneRequest& request, const StageNoise& noise,
           Stream stream)
      : request_(request),
        noise_(noise),
        transition_(noise.transition),
        workers_(context.workers),
        risk_(working_risk(context.program, request.stage)),
        stream_(stream) {}

  bool audits() const {
    return transition_.is_convex && noise_.points.values.rows < transition_.successors.values.rows;
  }

  std::vector<Group> groups() const {
    const int trials = request_.trials.rows, states = count_of(transition_.branches);
    const int task = solves_per_task(*request_.plan.stage);
    const int successors =
        (transition_.is_convex ? noise_.points : transition_.successors).values.rows;
    const Group all{0, trials, 0, states, 0, successors};
    if (states > 1) return groups_of_states(all, task);
    // A trial point's solves make one chain, unless they are enough for several tasks.
    if (successors >= 4 * task && trials < kLanes) return {all};
    // The chain goes on to the next trial point only to make a task worth sending.
    const bool is_worth_it =
        successors * nominal_solve_seconds(*request_.plan.stage) >= kSddp.task_seconds;
    const int size = is_worth_it ? 1 : std::max(1, task / successors);
    std::vector<Group> groups;
    for (int first = 0; first < trials; first += size)
      groups.push_back({first, std::min(size, trials - first), 0, 1, 0, successors});
    return groups;
  }

  GroupCuts cuts_of(const Group& group) const {
    const std::vector<Pair> pairs = pairs_of(group);
    const Planes planes = solve_planes(request_, pairs, workers_);
    GroupCuts cuts{Table(group.trials * group.states, kCut + 1 + request_.trials.columns), false,
                   planes.work};
    for (int pair = 0; pair < planes.rows.rows; ++pair)
      cuts.unbounded = cuts.unbounded || planes.rows[pair][PlaneColumn::kRelaxed] == -kInfinity;
    if (transition_.is_convex) {
      price(group, pairs, planes.rows, cuts);
      return cuts;
    }
    workers_.for_each(group.trials, [&](int trial) {
      for (int state = 0; state < group.states; ++state)
        weigh(group, trial, state, planes.rows, cuts.rows[trial * group.states + state]);
    });
    return cuts;
  }

 private:
  // Successors are numbered as they first occur, so Markov states that share none fall into runs.
  std::vector<Group> groups_of_states(const Group& all, int task) const {
    std::vector<Group> groups = {{0, all.trials}};
    for (int state = 0; state < all.states; ++state) {
      const auto [lowest, highest] = std::ranges::minmax(transition_.branches[state].successor);
      const int end = groups.back().first_successor + groups.back().successors;
      if (lowest < groups.back().first_successor) return {all};
      if (lowest == end && groups.back().successors * all.trials >= std::min(task, kLanes))
        groups.push_back({0, all.trials, state, 0, end, 0});
      Group& group = groups.back();
      ++group.states;
      group.successors = std::max(group.successors, highest + 1 - group.first_successor);
    }
    return groups;
  }

  // Neighbours share what is expensive: an interpolation of cuts, or else a basis.
  bool by_successor() const {
    return !transition_.is_convex && request_.rule != nullptr &&
           request_.rule->cuts.markov_states() > 1;
  }

  int audited_atom(int trial) const {
    const std::vector<double>& probability = transition_.branches[0].probability;
    double left = stream_.uniform(trial, request_.stage, 0);
    int atom = 0;
    while (atom + 1 < count_of(probability) && (left -= probability[atom]) > 0) ++atom;
    return atom;
  }

  std::vector<Pair> pairs_of(const Group& group) const {
    const Successors* of = transition_.is_convex ? &noise_.points : &transition_.successors;
    std::vector<Pair> pairs;
    const int outer = by_successor() ? group.successors : group.trials;
    const int inner = by_successor() ? group.trials : group.successors;
    for (int a = 0; a < outer; ++a) {
      for (int b = 0; b < inner; ++b) {
        pairs.push_back({of, group.first_successor + (by_successor() ? a : b),
                         group.first_trial + (by_successor() ? b : a)});
      }
      if (audits())
        pairs.push_back(
            {&transition_.successors, audited_atom(pairs.back().trial), pairs.back().trial});
    }
    return pairs;
  }

  void price(const Group& group, std::span<const Pair> pairs, const Table& planes,
             GroupCuts& cuts) const {
    const int each = count_of(pairs) / group.trials;
    std::vector<PricedCut> priced(group.trials);
    workers_.for_each(group.trials, [&](int trial) {
      priced[trial] = price_atoms(request_, noise_.atoms, risk_, pairs.subspan(trial * each, each),
                                  planes[trial * each], planes.columns);
    });
    for (int trial = 0; trial < group.trials; ++trial) {
      std::ranges::copy(priced[trial].row, cuts.rows[trial]);
      add_to(cuts.effect_slopes, priced[trial].effect_slopes);
      add_to(cuts.replications, priced[trial].replications);
      cuts.loss += priced[trial].loss;
      cuts.work += priced[trial].work;
    }
  }

  void weigh(const Group& group, int trial, int state, const Table& planes, double* row) const {
    const Branches& branches = transition_.branches[group.first_state + state];
    const auto plane_of = [&](int branch) {
      const int place = branches.successor[branch] - group.first_successor;
      return planes[by_successor() ? place * group.trials + trial
                                   : trial * group.successors + place];
    };
    thread_local std::vector<double> relaxed, values, shares;
    relaxed.clear();
    values.clear();
    for (int b = 0; b < count_of(branches.successor); ++b) {
      relaxed.push_back(plane_of(b)[PlaneColumn::kRelaxed]);
      values.push_back(plane_of(b)[PlaneColumn::kValue]);
    }
    double* cut = row + kCut;
    if (!std::ranges::all_of(relaxed, [](double value) { return std::isfinite(value); })) {
      row[0] = cut[0] = kNaN;
      return;
    }
    shares.resize(relaxed.size());
    cut[0] = risk_.of(relaxed, branches.probability, shares);
    row[0] = values == relaxed ? cut[0] : risk_.of(values, branches.probability);
    const int states = request_.states();
    for (int b = 0; b < count_of(shares); ++b) {
      const double* slopes = plane_of(b) + PlaneColumn::kSlopes;
      for (int i = 0; i < states; ++i) cut[1 + i] += shares[b] * slopes[i];
      const double* rates = transition_.successors.rates[branches.successor[b]];
      for (const auto& [effect, entry] : transition_.dependences)
        cut[1 + states + entry] += shares[b] * slopes[states + effect] * *rates++;
    }
    const auto point = request_.trials.row(group.first_trial + trial);
    cut[0] -= std::inner_product(point.begin(), point.end(), cut + 1, 0.0);
  }

  const PlaneRequest& request_;
  const StageNoise& noise_;
  const Transition& transition_;
  Workers& workers_;
  Risk risk_;
  Stream stream_;
};

}  // namespace

BackwardStep backward_step(const TrainingContext& context, int stage, const CutRule* rule,
                           const StageNoise& noise, const Table& trials, bool with_integers,
                           Stream stream) {
  if (trials.rows == 0) return {};
  const Transition& transition = noise.transition;
  const bool with_effects = transition.is_convex || !transition.dependences.empty();
  // Slopes by the effects are the relaxation's, and would not hold for a higher plane.
  const bool strengthens = with_integers && !with_effects && stage > 0;
  if (strengthens && !noise.strengthening) {
    noise.strengthening = std::make_shared<Strengthening>(context.planned->plans[stage],
                                                          context.program.stages[stage - 1]);
  }
  const PlaneRequest request{context.planned->plans[stage],
                             stage,
                             rule,
                             transition,
                             trials,
                             with_effects,
                             with_integers,
                             strengthens ? noise.strengthening.get() : nullptr};
  const CutMaker step(context, request, noise, stream);
  const std::vector<Group> groups = step.groups();
  const bool is_brief = solves_per_task(*request.plan.stage) > kLanes;
  const auto parts = context.workers.map(
      count_of(groups), [&](int g) { return step.cuts_of(groups[g]); },
      is_brief ? Load::Even : Load::Uneven);

  const int states = count_of(transition.branches);
  BackwardStep result{.cuts = std::vector<TrialCut>(trials.rows, {Table(states, 1 + trials.columns),
                                                                  std::vector<double>(states)}),
                      .audits = step.audits() ? trials.rows : 0};
  for (int g = 0; g < count_of(groups); ++g) {
    const Group& group = groups[g];
    for (int k = 0; k < parts[g].rows.rows; ++k) {
      TrialCut& cut = result.cuts[group.first_trial + k / group.states];
      const int state = group.first_state + k % group.states;
      cut.value[state] = parts[g].rows[k][0];
      std::copy_n(parts[g].rows[k] + kCut, cut.coefficients.columns, cut.coefficients[state]);
    }
    result.unbounded = result.unbounded || parts[g].unbounded;
    result.work += parts[g].work;
    result.loss += parts[g].loss / trials.rows;
    add_to(result.effect_slopes, parts[g].effect_slopes, 1.0 / trials.rows);
    add_to(result.replications, parts[g].replications, 1.0 / trials.rows);
  }
  return result;
}

}  // namespace hedgerow::core
