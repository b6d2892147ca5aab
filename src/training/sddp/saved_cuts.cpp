#include "training/sddp/saved_cuts.hpp"

#include <algorithm>

#include "training/saved_policy.hpp"
#include "training/sddp/forward_pass.hpp"
#include "training/sddp/settings.hpp"

namespace hedgerow::core {
namespace {

// Returns whether there are any.
bool keep_valid_cuts(const CutRule& old, CutPool& pool) {
  CutRule rule = pool.rule();
  if (old.memory != rule.memory || old.cuts.markov_states() != rule.cuts.markov_states() ||
      Archive::pack(old.features) != Archive::pack(rule.features) ||
      Archive::pack(old.interpolation.points) != Archive::pack(rule.interpolation.points))
    return false;
  // A cycle's cuts rest on their floor, which a new start may take the process below.
  if (pool.has_floor() &&
      (pool.kind() != CutKind::Valid || old.cuts.get(0)[0][0] > rule.cuts.get(0)[0][0]))
    return false;
  for (int cut = 0; cut < count_of(old.kinds); ++cut) {
    if (old.kinds[cut] != CutKind::Valid) continue;
    rule.cuts.add(old.cuts.get(cut));
    rule.kinds.push_back(CutKind::Valid);
    std::ranges::copy(old.trial_points.row(cut), rule.trial_points.add_row());
  }
  if (rule.cuts.count() == pool.count()) return false;
  pool = CutPool(std::move(rule), pool.has_floor());
  return true;
}

}  // namespace

Inheritance take_up_saved_policy(const TrainingContext& context, const SddpLattice& lattice,
                                 std::vector<CutPool>& pools, std::vector<Table>& points) {
  const Program& program = context.program;
  const LearnedPolicy& saved = *context.job.start;
  const double work =
      context.schedule.affordable(kSddp.saved_share * context.budget.training, Phase::Training);
  const std::vector<Table> known =
      points_from_saved_policy(context, lattice.memories(),
                               static_cast<int>(std::clamp(work / lattice.trial_work(), 1.0, 1e6)));
  const int tail = first_of_common_tail(program, saved.program());
  Inheritance inherited;
  for (int t = 0; t < count_of(pools); ++t) {
    const auto* old = t + 1 >= tail && saved.program().horizon() == program.horizon()
                          ? saved.data().stages[t].as<CutRule>()
                          : nullptr;
    if (old != nullptr && saved_stage_for(program, saved.program(), t) == t &&
        keep_valid_cuts(*old, pools[t])) {
      inherited.paths = std::max(inherited.paths, pools[t].count());
      inherited.work += pools[t].count() * lattice.trial_work() / count_of(pools);
      continue;
    }
    points[t].data.insert(points[t].data.end(), known[t].data.begin(), known[t].data.end());
    points[t].rows += known[t].rows;
    inherited.paths = std::max(inherited.paths, known[t].rows);
  }
  return inherited;
}

}  // namespace hedgerow::core
