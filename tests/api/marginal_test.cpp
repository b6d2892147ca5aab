// Marginal values through the C++ interface. tests/marginal has their accuracy.
#include <gtest/gtest.h>

#include "hedgerow/hedgerow.hpp"

namespace hedgerow {
namespace {

// Stock is bought at 1, up to 10 units. Half of the time all of it then saves 5 a unit.
Policy short_of_stock() {
  const char* const text = R"toml(
    stages = 2
    [random]
    demand = { value = "discrete([4, 20])", stages = 2 }
    [variables]
    stock = { lower = 0, stages = 1 }
    short = { lower = 0, stages = 2 }
    [constraints]
    room = "stock <= 10"
    cover = "short >= demand - prev(stock)"
    [objective]
    minimize = ["stock", "5 * short"]
  )toml";
  return solve(Model::parse(text)).policy;
}

TEST(MarginalValues, ComeWithADecisionUnlessTheyAreNotWanted) {
  const Policy policy = short_of_stock();
  const DecideResult now = decide(policy);
  ASSERT_TRUE(now.marginal_values && now.duals);
  EXPECT_EQ(now.marginal_values.value().at(0).name, "stock");
  EXPECT_NEAR(now.marginal_values.value().at(0).values.at(0), -2.5, 1e-9);
  EXPECT_NEAR(now.duals.value().at(0).values.at(0), -1.5, 1e-9);
  EXPECT_FALSE(decide(policy, PathTable(), {.marginal_values = false}).duals);
}

TEST(MarginalValues, AlongPathsEndAfterAnInterrupt) {
  const SimulateResult run = simulate(short_of_stock(), {.paths = 300});
  const PathTable all = duals(run), done = decisions(run);
  ASSERT_EQ(all.paths, 300);
  for (int path = 0; path < all.paths; ++path) {
    const bool is_short = done.at(path, 2, done.column("demand")) > 10;
    EXPECT_NEAR(all.at(path, 2, all.column("cover")), is_short ? 5 : 0, 1e-9);
  }
  const PathTable some = duals(run, {.interrupted = [] { return true; }});
  EXPECT_LT(some.paths, 300);
  EXPECT_NEAR(some.at(some.paths - 1, 1, some.column("stock")), -2.5, 1e-9);
}

}  // namespace
}  // namespace hedgerow
