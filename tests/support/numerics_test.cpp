#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "support/philox.hpp"
#include "support/random.hpp"
#include "support/simd.hpp"

namespace hedgerow::core {
namespace {

// The words are those of its authors' library, Random123.
TEST(Random, PhiloxGivesTheKnownAnswer) {
  EXPECT_EQ(philox({1, 2, 0xffffffff, 4}, {5, 0xdeadbeef}),
            (PhiloxWords{0xd7499f80, 0x9b9e956c, 0x245ba4f7, 0x74f6cd6a}));
}

TEST(Simd, FunctionsMatchTheStandardLibraryOverTheirWholeRange) {
  Lanes rows(2);
  const double special[] = {0, -1, 1e-310, 800, -800, kInfinity, -kInfinity, kNaN};
  for (int i = 0; i < kLanes; ++i) rows[0][i] = i < 8 ? special[i] : std::pow(1.15, i - 85);
  const auto expect = [&](double (*exact)(double)) {
    for (int i = 0; i < kLanes; ++i) {
      const double wanted = exact(rows[0][i]);
      if (std::isfinite(wanted)) {
        EXPECT_NEAR(rows[1][i], wanted, 1e-15 * std::abs(wanted)) << rows[0][i];
      } else {
        EXPECT_TRUE(rows[1][i] == wanted || (std::isnan(wanted) && std::isnan(rows[1][i])));
      }
    }
  };
  simd::exp(rows[0], rows[1], kLanes);
  expect(std::exp);
  simd::log(rows[0], rows[1], kLanes);
  expect(std::log);
}

TEST(Simd, TheNormalQuantileInvertsTheErrorFunction) {
  Lanes rows(2);
  for (int i = 0; i < kLanes; ++i) rows[0][i] = normal_cdf(-8 + 0.09 * i);
  simd::normal_quantile(rows[0], rows[1], kLanes);
  for (int i = 0; i < kLanes; ++i) EXPECT_NEAR(rows[1][i], -8 + 0.09 * i, 1e-12);
}

TEST(Stream, ANumberDoesNotDependOnTheBatch) {
  const Stream stream{7, Purpose::Test};
  double together[20];
  double sobol[20];
  stream.uniforms(3, 20, 2, 1, together);
  stream.sobol(3, 20, 5, sobol);
  for (int i = 0; i < 20; ++i) {
    double alone = 0;
    stream.sobol(3 + i, 1, 5, &alone);
    EXPECT_EQ(sobol[i], alone);
    EXPECT_EQ(together[i], stream.uniform(3 + i, 2, 1));
  }
}

TEST(Stream, PurposesShareNoNumbers) {
  std::set<double> seen;
  for (const Purpose purpose :
       {Purpose::Trees, Purpose::Training, Purpose::Selection, Purpose::Test}) {
    for (int path = 0; path < 500; ++path) seen.insert(Stream{1, purpose}.uniform(path, 0, 0));
  }
  EXPECT_EQ(seen.size(), 2000U);
}

TEST(Stream, SobolPointsFillEveryCellOnce) {
  const Stream stream{3};
  double first[256];
  double other[256];
  stream.sobol(256, 256, 0, first);
  for (const int dimension : {1, 2, 40, 900}) {
    stream.sobol(256, 256, dimension, other);
    std::set<int> intervals;
    std::set<int> squares;
    for (int i = 0; i < 256; ++i) {
      intervals.insert(static_cast<int>(other[i] * 256));
      squares.insert(static_cast<int>(first[i] * 16) * 16 + static_cast<int>(other[i] * 16));
    }
    EXPECT_EQ(intervals.size(), 256U);
    if (dimension == 1) {
      EXPECT_EQ(squares.size(), 256U);
    }
  }
}

}  // namespace
}  // namespace hedgerow::core
