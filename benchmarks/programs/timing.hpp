#pragma once

#include <algorithm>
#include <ctime>
#include <limits>

namespace hedgerow::benchmark {

// The least processor time of several runs: whatever else the machine does can only add to it.
template <class Work>
double least_seconds(int runs, const Work& work) {
  double least = std::numeric_limits<double>::infinity();
  for (int run = 0; run < runs; ++run) {
    const std::clock_t start = std::clock();
    work();
    least = std::min(least, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return least;
}

}  // namespace hedgerow::benchmark
