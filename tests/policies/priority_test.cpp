#include "policies/priority.hpp"

#include <gtest/gtest.h>

namespace hedgerow::core {
namespace {

TEST(Priority, ServesInOrderWithAFloorAtZero) {
  Stage stage;
  stage.columns = {{.lower = 0.0}, {.lower = 0.0}, {.lower = 0.0}};
  stage.states = {0, 1, 2};
  stage.rows = {
      {.upper = 0.0, .terms = {{0, 2.0}, {1, 1.0}, {2, 1.0}}, .state_terms = {{0, -1.0}}}};
  ASSERT_TRUE(is_packing(stage));
  Lanes none, incoming(1), targets(3), x;
  incoming.fill(0, 10);
  targets.fill(0, 4);
  targets.fill(1, 5);
  targets.fill(2, -3);
  ASSERT_TRUE(serve_in_order(stage, std::vector{2, 1, 0}, {0, 1, none, incoming}, targets, x));
  EXPECT_EQ(x[2][0], 0);
  EXPECT_EQ(x[1][0], 5);
  EXPECT_EQ(x[0][0], 2.5);
}

}  // namespace
}  // namespace hedgerow::core
