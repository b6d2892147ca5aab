#include "training/imitation/imitation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "training/imitation/imitator.hpp"
#include "training/imitation/settings.hpp"

namespace hedgerow::core {
namespace {

struct ImitationResult {
  int best = 0;                      // a candidate
  std::vector<double> tree_results;  // see TrainingResult
};

struct Recipe {
  int tree = 0;
  Prior prior;
  Repair repair;

  auto operator<=>(const Recipe&) const = default;
};

// The choices that an option leaves, in the order of preference.
template <class T>
std::vector<T> allowed(const std::string& option,
                       std::initializer_list<std::pair<const char*, T>> choices, int automatic) {
  std::vector<T> values;
  for (const auto& [name, value] : choices) {
    if (option == name || (option == "auto" && count_of(values) < automatic))
      values.push_back(value);
  }
  return values;
}

class ImitationSearch {
 public:
  ImitationSearch(const TrainingContext& context, bool thorough, Selection& selection,
                  Workers& workers)
      : context_(context),
        options_(context.job.options),
        selection_(selection),
        workers_(workers),
        histories_(
            allowed<bool>(options_.features, {{"compact", false}, {"history", true}},
                          thorough && context.program.horizon() <= kImitation.few_stages ? 2 : 1)),
        kernels_(allowed<Kernel>(
            options_.kernel,
            {{"warped", Kernel::Warped}, {"radial", Kernel::Radial}, {"nearest", Kernel::Nearest}},
            2)),
        nominals_(
            allowed<bool>(options_.prior, {{"zero", false}, {"nominal", true}}, thorough ? 2 : 1)),
        imitator_(context, histories_.back(), nominals_.back()),
        share_(thorough ? 1 : kImitation.race_share) {
    if (!imitator_.has_nominal()) nominals_ = {false};
  }

  // Five stretches of one fit.
  std::vector<Recipe> plain_recipes() {
    std::vector<Recipe> recipes;
    const Prior prior{histories_[0], kernels_[0], 1,
                      context_.program.horizon() <= kImitation.few_stages
                          ? kImitation.wide_tree_noise
                          : kImitation.sparse_tree_noise,
                      nominals_[0]};
    const int order = repairs(1)[0].order;
    for (const double stretch : kImitation.stretches)
      recipes.push_back({0, prior, {stretch, order}});
    // Beside the other families they are not worth much of the time for selection.
    const double seconds =
        context_.budget.path * kLanes * kImitation.candidates_per_tree * context_.samples.trees();
    if (!context_.job.asks_for_trees() && (seconds > context_.budget.selection / 16 || is_over()))
      recipes.resize(1);
    return recipes;
  }

  // The best few of a grid, tried on the first trees.
  std::vector<Recipe> scouted_recipes() {
    std::vector<Recipe> grid;
    const std::vector<Repair> kinds = repairs(kImitation.grid_orders);
    for (int tree = 0;
         tree < (context_.samples.trees() >= kImitation.trees_for_second_grid ? 2 : 1); ++tree) {
      for (const Prior& prior : priors()) {
        for (Repair repair : kinds) {
          for (const double stretch : kImitation.grid_stretches) {
            repair.stretch = stretch;
            grid.push_back({tree, prior, repair});
          }
        }
      }
    }
    std::vector<Recipe> best;
    for (const int candidate : selection_.race(enter(grid), kImitation.grid_share)) {
      Recipe recipe = recipes_.at(candidate);
      recipe.tree = 0;
      if (std::find(best.begin(), best.end(), recipe) != best.end()) continue;
      if (count_of(best) < kImitation.candidates_per_tree) {
        best.push_back(recipe);
      } else {
        selection_.retire(candidate);
      }
    }
    return best;
  }

  ImitationResult race_trees(std::vector<Recipe> recipes) {
    for (int k = 0; context_.job.repair_rule && k < 2; ++k)
      recipes.push_back(
          {0, recipes[k].prior, {.stretch = recipes[k].repair.stretch, .users_rule = true}});
    std::vector<Recipe> all;
    for (int tree = 0; tree < context_.samples.trees(); ++tree) {
      for (const Recipe& recipe : recipes) all.push_back({tree, recipe.prior, recipe.repair});
    }
    const std::vector<int> ranking = selection_.race(enter(all), share_);
    std::vector<int> best_of_tree(context_.samples.trees(), -1);
    for (const int candidate : ranking) {
      if (int& best = best_of_tree[recipes_.at(candidate).tree]; best < 0) best = candidate;
    }
    ImitationResult result{.best = ranking[0]};
    if (!is_over())
      result.tree_results = selection_.values(best_of_tree, options_.aspiration ? 1 : share_ / 4);
    for (size_t k = 1; k < ranking.size(); ++k) selection_.retire(ranking[k]);
    return result;
  }

  // Moves to the best neighbour for as long as there is a better one.
  int climb(int best) {
    for (int round = 0, before = -1; round < kImitation.climbs && best != before && !is_over();
         ++round) {
      std::vector<Recipe> near = neighbours(recipes_.at(best));
      std::erase_if(near, [&](const Recipe& recipe) { return known_.contains(recipe); });
      before = std::exchange(best, challenge(best, enter(near)));
    }
    return best;
  }

  // With few stages, each can have a recipe of its own.
  int climb_by_stage(int best) {
    const std::string origin = selection_.entries()[best].description;
    std::vector<Recipe> recipes(context_.program.horizon(), recipes_.at(best));
    std::set<std::vector<Recipe>> tried = {recipes};
    for (int sweep = 0, quiet = 0; sweep < kImitation.sweeps && quiet < 2; ++sweep, ++quiet) {
      for (int t = count_of(recipes) - 1; t >= 0 && !is_over(); --t) {
        const std::shared_ptr<const LearnedPolicy> leader = selection_.policy(best);
        const auto* rule = leader->data().stages[t].as<ProjectionRule>();
        if (rule == nullptr || rule->steering.features.size() == 0) continue;
        std::map<int, Recipe> changes;
        std::vector<int> field;
        for (const Recipe& recipe : neighbours(recipes[t])) {
          std::vector<Recipe> changed = recipes;
          changed[t] = recipe;
          if (!tried.insert(std::move(changed)).second) continue;
          PolicyData policy = leader->data();
          ProjectionRule fitted = imitator_.fit_stage(recipe.tree, t, recipe.prior);
          imitator_.repair_stage(t, recipe.repair, fitted);
          policy.stages[t] = std::move(fitted);
          policy.description =
              fmt::format("{}, then tuned by stage (variant {})", origin, tried.size());
          field.push_back(selection_.enter(std::move(policy), recipe.tree, leader->repair()));
          changes[field.back()] = recipe;
        }
        best = challenge(best, field);
        if (!changes.contains(best)) continue;
        recipes[t] = changes[best];
        quiet = -1;
      }
    }
    return best;
  }

 private:
  std::vector<Prior> priors() const {
    std::vector<Prior> priors;
    for (const bool history : histories_) {
      for (const Kernel kernel : kernels_) {
        if (kernel == Kernel::Nearest) {
          priors.push_back({history, kernel});
          continue;
        }
        for (const bool nominal : nominals_) {
          for (const double noise : kImitation.grid_noises) {
            for (const double bandwidth : kImitation.grid_bandwidths)
              priors.push_back({history, kernel, bandwidth, noise, nominal});
          }
        }
      }
    }
    return priors;
  }

  bool is_over() const { return context_.schedule.is_over(Phase::Training); }

  std::vector<Repair> repairs(int orders) {
    std::vector<Repair> repairs;
    if (options_.repair != "priority" || !imitator_.packs()) repairs.emplace_back();
    for (int k = 0; options_.repair != "projection" && imitator_.packs() && k < orders; ++k)
      repairs.push_back({.order = next_order_++});
    return repairs;
  }

  std::vector<Recipe> neighbours(const Recipe& centre) {
    std::vector<Recipe> near;
    const double wider = kImitation.bandwidth_step, noisier = kImitation.noise_step;
    const bool has_kernel = centre.prior.kernel != Kernel::Nearest;
    for (const bool up : {false, true}) {
      for (const double factor : kImitation.stretch_steps)
        near.emplace_back(centre).repair.stretch *= up ? factor : 1 / factor;
      if (!has_kernel) continue;
      near.emplace_back(centre).prior.bandwidth *= up ? wider : 1 / wider;
      near.emplace_back(centre).prior.noise =
          std::max(kImitation.least_noise, centre.prior.noise * (up ? noisier : 1 / noisier));
      // A wider kernel needs less noise to fit as closely.
      near.emplace_back(Recipe(near.back())).prior.bandwidth *= up ? 1 / wider : wider;
    }
    if (has_kernel && nominals_.size() > 1)
      near.emplace_back(centre).prior.nominal = !centre.prior.nominal;
    for (const Kernel kernel : kernels_) near.emplace_back(centre).prior.kernel = kernel;
    for (const Repair& repair : repairs(centre.repair.users_rule ? 0 : kImitation.new_orders))
      near.emplace_back(centre).repair.order = repair.order;
    return near;
  }

  int challenge(int best, std::vector<int> field) {
    if (field.empty()) return best;
    field.push_back(best);
    const std::vector<int> ranking = selection_.race(field);
    for (size_t k = 1; k < ranking.size(); ++k) selection_.retire(ranking[k]);
    return ranking[0];
  }

  // Fits each prior once, and returns the recipes' candidates. Those that are out stay out.
  std::vector<int> enter(const std::vector<Recipe>& recipes) {
    std::map<std::pair<int, Prior>, int> fit_of;
    std::vector<const Recipe*> last_use;  // per fit
    for (const Recipe& recipe : recipes) {
      if (known_.contains(recipe)) continue;
      const auto [entry, is_new] =
          fit_of.emplace(std::pair(recipe.tree, recipe.prior), count_of(last_use));
      (is_new ? last_use.emplace_back() : last_use[entry->second]) = &recipe;
    }
    workers_.progress(fmt::format("Learning: {} Gaussian processes", last_use.size()));
    auto fits = workers_.map(count_of(last_use), [&](int k) {
      return imitator_.fit(last_use[k]->tree, last_use[k]->prior);
    });
    std::set<int> candidates;
    for (const Recipe& recipe : recipes) {
      if (!known_.contains(recipe)) {
        const int k = fit_of.at({recipe.tree, recipe.prior});
        PolicyData fit = last_use[k] == &recipe ? std::move(fits[k]) : fits[k];
        const int candidate =
            selection_.enter(imitator_.repaired(std::move(fit), recipe.repair), recipe.tree,
                             recipe.repair.users_rule ? context_.job.repair_rule : RepairRule());
        known_[recipe] = candidate;
        recipes_[candidate] = recipe;
      }
      if (selection_.policy(known_[recipe])) candidates.insert(known_[recipe]);
    }
    return {candidates.begin(), candidates.end()};
  }

  const TrainingContext& context_;
  const Options& options_;
  Selection& selection_;
  Workers& workers_;
  std::vector<bool> histories_;
  std::vector<Kernel> kernels_;
  std::vector<bool> nominals_;
  Imitator imitator_;
  double share_;  // of the selection paths
  int next_order_ = 0;
  std::map<Recipe, int> known_;
  std::map<int, Recipe> recipes_;
};

class ImitationTrainer final : public Trainer {
 public:
  explicit ImitationTrainer(const TrainingContext& context) : context_(context) {}

  std::string name() const override { return "imitation"; }

  double least_work() const override {
    constexpr int kPathsToRace = 32;
    constexpr double kSecondsPerFit = 1e-4;  // of one stage
    const Options& options = context_.job.options;
    const bool is_asked_for = context_.job.asks_for_trees() || options.aspiration ||
                              options.features != "auto" || options.kernel != "auto" ||
                              options.prior != "auto" || options.repair != "auto";
    const double work = context_.samples.trees() * (kPathsToRace * context_.budget.path +
                                                    kSecondsPerFit * context_.program.horizon());
    return is_asked_for ? 0 : projects_slowly() ? kInfinity : work;
  }

  Advance train(double /*work*/, Selection& selection) override {
    const bool thorough = context_.job.is_paper();
    ImitationSearch search(context_, thorough, selection, context_.workers);
    const bool scout = thorough && !context_.schedule.is_over(Phase::Training);
    found_ = search.race_trees(scout ? search.scouted_recipes() : search.plain_recipes());
    if (thorough) found_.best = search.climb(found_.best);
    if (thorough && context_.program.horizon() <= kImitation.few_stages)
      found_.best = search.climb_by_stage(found_.best);
    best_tree_ = selection.entries()[found_.best].tree;
    has_run_ = true;
    return {.candidates = {found_.best}, .stalled = true};
  }

  void report(TrainingResult& result) const override {
    result.tree_results = found_.tree_results;
    result.tree = context_.trees[best_tree_];
    if (!has_run_ && projects_slowly())
      result.notes.emplace_back(
          "Not used: imitation, since projections are slow on stages of this size. --trees asks "
          "for it.");
  }

 private:
  // HiGHS takes some thirty times as long over a projection as the simplex method over cuts, so
  // imitation then runs only where no other family has a policy.
  bool projects_slowly() const {
    return std::ranges::any_of(context_.planned->plans, [](const StagePlan& plan) {
      return !plan.stage->states.empty() &&
             plan.back_end({CostToGo::Kind::Target}) == BackEnd::Highs;
    });
  }

  const TrainingContext& context_;
  bool has_run_ = false;
  ImitationResult found_;
  int best_tree_ = 0;
};

}  // namespace

std::unique_ptr<Trainer> make_imitation_trainer(const TrainingContext& context) {
  return std::make_unique<ImitationTrainer>(context);
}

}  // namespace hedgerow::core
