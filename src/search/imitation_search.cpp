#include "search/imitation_search.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "search/imitation.hpp"

namespace hedgerow::core {
namespace {

constexpr int kPerTree = 5;
constexpr int kMostHistoryStages = 8;  // beyond them a history is tried only on request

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
  ImitationSearch(const Study& study, bool thorough, Selection& selection, Workers& workers)
      : study_(study),
        options_(study.job.options),
        selection_(selection),
        workers_(workers),
        histories_(
            allowed<bool>(options_.features, {{"compact", false}, {"history", true}},
                          thorough && study.program.horizon() <= kMostHistoryStages ? 2 : 1)),
        kernels_(allowed<Kernel>(
            options_.kernel,
            {{"warped", Kernel::Warped}, {"radial", Kernel::Radial}, {"nearest", Kernel::Nearest}},
            2)),
        nominals_(
            allowed<bool>(options_.prior, {{"zero", false}, {"nominal", true}}, thorough ? 2 : 1)),
        imitator_(study, histories_.back(), nominals_.back()),
        share_(thorough ? 1 : 0.125) {
    if (!imitator_.has_nominal()) nominals_ = {false};
  }

  // Five stretches of one fit.
  std::vector<Recipe> plain_recipes() {
    std::vector<Recipe> recipes;
    const Prior prior{histories_[0], kernels_[0], 1,
                      study_.program.horizon() <= kMostHistoryStages ? 0.03 : 0.3, nominals_[0]};
    for (const double stretch : {1.0, 1.2, 1.6, 2.5, 5.0})
      recipes.push_back({0, prior, {stretch, repairs(1)[0].orders}});
    return recipes;
  }

  // The best few of a grid, tried on the first trees.
  std::vector<Recipe> scouted_recipes() {
    std::vector<Recipe> grid;
    for (int tree = 0; tree < (study_.lessons.trees() >= 10 ? 2 : 1); ++tree) {
      for (const Prior& prior : priors()) {
        for (Repair repair : repairs(2)) {
          for (const double stretch : {1.0, 1.3, 2.0, 3.5, 8.0}) {
            repair.stretch = stretch;
            grid.push_back({tree, prior, repair});
          }
        }
      }
    }
    std::vector<Recipe> best;
    for (const int candidate : selection_.heat(enter(grid), 0.25, 0.5)) {
      Recipe recipe = recipes_.at(candidate);
      recipe.tree = 0;
      if (std::find(best.begin(), best.end(), recipe) != best.end()) continue;
      if (count_of(best) < kPerTree) {
        best.push_back(recipe);
      } else {
        selection_.retire(candidate);
      }
    }
    return best;
  }

  ImitationResult race_trees(std::vector<Recipe> recipes) {
    for (int k = 0; study_.job.repair_rule && k < 2; ++k)
      recipes.push_back(
          {0, recipes[k].prior, {.stretch = recipes[k].repair.stretch, .users_rule = true}});
    std::vector<Recipe> all;
    for (int tree = 0; tree < study_.lessons.trees(); ++tree) {
      for (const Recipe& recipe : recipes) all.push_back({tree, recipe.prior, recipe.repair});
    }
    const std::vector<int> ranking = selection_.heat(enter(all), share_, 0.65);
    std::vector<int> best_of_tree(study_.lessons.trees(), -1);
    for (const int candidate : ranking) {
      if (int& best = best_of_tree[recipes_.at(candidate).tree]; best < 0) best = candidate;
    }
    ImitationResult result{.best = ranking[0]};
    if (!workers_.should_stop(0.7))
      result.tree_results = selection_.values(best_of_tree, options_.aspiration ? 1 : share_ / 4);
    for (size_t k = 1; k < ranking.size(); ++k) selection_.retire(ranking[k]);
    return result;
  }

  // Moves to the best neighbour for as long as there is a better one.
  int climb(int best) {
    const bool ordered = !recipes_.at(best).repair.orders.empty();
    for (int round = 0, misses = 0;
         round < (ordered ? 10 : 4) && misses < (ordered ? 3 : 1) && !workers_.should_stop(0.75);
         ++round) {
      std::vector<int> field = enter(neighbours(recipes_.at(best)));
      field.push_back(best);
      const std::vector<int> ranking = selection_.heat(field, 1, 0.8);
      for (size_t k = 1; k < ranking.size(); ++k) selection_.retire(ranking[k]);
      misses = ranking[0] == best ? misses + 1 : 0;
      best = ranking[0];
    }
    return best;
  }

 private:
  std::vector<Prior> priors() const {
    std::vector<Prior> priors;
    for (const bool history : histories_) {
      for (const Kernel kernel : kernels_) {
        if (kernel == Kernel::Nearest) priors.push_back({history, kernel});
        for (int choice = 0; kernel != Kernel::Nearest && choice < 6 * count_of(nominals_);
             ++choice) {
          priors.push_back({history, kernel, 0.6 * (1 << choice % 3),
                            choice / 3 % 2 == 0 ? 0.3 : 0.01, nominals_[choice / 6]});
        }
      }
    }
    return priors;
  }

  std::vector<Repair> repairs(int orders) {
    const int stages = count_of(imitator_.packing_stages());
    std::vector<Repair> repairs;
    if (options_.repair != "priority" || stages == 0) repairs.emplace_back();
    for (int k = 0; options_.repair != "projection" && stages > 0 && k < orders; ++k)
      repairs.push_back({.orders = std::vector<int>(stages, k)});
    return repairs;
  }

  std::vector<Recipe> neighbours(const Recipe& centre) {
    std::vector<Recipe> near;
    for (const bool up : {false, true}) {
      near.emplace_back(centre).repair.stretch *= up ? 1.5 : 1 / 1.5;
      near.emplace_back(centre).repair.stretch *= up ? 1.07 : 1 / 1.07;
      if (centre.prior.kernel == Kernel::Nearest) continue;
      near.emplace_back(centre).prior.bandwidth *= up ? 1.3 : 1 / 1.3;
      near.emplace_back(centre).prior.noise =
          std::max(1e-4, centre.prior.noise * (up ? 3 : 1.0 / 3));
    }
    for (int k = 0; k < 12 && !centre.repair.orders.empty(); ++k, ++next_order_) {
      near.emplace_back(centre).repair.orders[next_order_ % centre.repair.orders.size()] =
          next_order_;
    }
    std::erase_if(near, [&](const Recipe& recipe) { return known_.contains(recipe); });
    return near;
  }

  // Fits each prior once, and returns the recipes' candidates. Those that are out stay out.
  std::vector<int> enter(const std::vector<Recipe>& recipes) {
    std::map<std::pair<int, Prior>, int> fit_of;
    std::vector<const Recipe*> to_fit;
    for (const Recipe& recipe : recipes) {
      if (!known_.contains(recipe) &&
          fit_of.emplace(std::pair(recipe.tree, recipe.prior), count_of(to_fit)).second)
        to_fit.push_back(&recipe);
    }
    workers_.progress(fmt::format("Learning: {} Gaussian processes", to_fit.size()));
    const auto fits = workers_.map(
        count_of(to_fit), [&](int k) { return imitator_.fit(to_fit[k]->tree, to_fit[k]->prior); });
    std::set<int> candidates;
    for (const Recipe& recipe : recipes) {
      if (!known_.contains(recipe)) {
        const int candidate = selection_.enter(
            imitator_.repaired(fits[fit_of.at({recipe.tree, recipe.prior})], recipe.repair),
            recipe.tree, recipe.repair.users_rule ? study_.job.repair_rule : RepairRule());
        known_[recipe] = candidate;
        recipes_[candidate] = recipe;
      }
      if (selection_.policy(known_[recipe])) candidates.insert(known_[recipe]);
    }
    return {candidates.begin(), candidates.end()};
  }

  const Study& study_;
  const Options& options_;
  Selection& selection_;
  Workers& workers_;
  std::vector<bool> histories_;
  std::vector<Kernel> kernels_;
  std::vector<bool> nominals_;
  Imitator imitator_;
  double share_;  // of the selection paths
  int next_order_ = 2;
  std::map<Recipe, int> known_;
  std::map<int, Recipe> recipes_;
};

}  // namespace

ImitationResult select_imitation(const Study& study, bool thorough, Selection& selection,
                                 Workers& workers) {
  ImitationSearch search(study, thorough, selection, workers);
  const bool scout = thorough && !workers.should_stop(0.35);
  ImitationResult result =
      search.race_trees(scout ? search.scouted_recipes() : search.plain_recipes());
  if (thorough) result.best = search.climb(result.best);
  return result;
}

}  // namespace hedgerow::core
