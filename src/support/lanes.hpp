// The unit of batched work: a few numbers for each path of a block, one path per SIMD lane.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <vector>

namespace hedgerow::core {

inline constexpr int kLanes = 128;  // paths per block
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

template <class Container>
int count_of(const Container& items) {
  return static_cast<int>(items.size());
}

// lanes[row][path]. Kernels may compute on the lanes beyond a block's count: those hold anything.
class Lanes {
 public:
  Lanes() = default;
  explicit Lanes(int rows) { resize(rows); }

  // Keeps the contents and the memory, so that a reused workspace stops allocating.
  void resize(int rows) {
    rows_ = rows;
    if (rows > count_of(storage_)) storage_.resize(rows);
  }
  void fill(int row, double value) { std::fill_n((*this)[row], kLanes, value); }
  void copy(int row, const double* from) { std::copy_n(from, kLanes, (*this)[row]); }

  int rows() const { return rows_; }
  double* operator[](int row) { return storage_[row].lane; }
  const double* operator[](int row) const { return storage_[row].lane; }

 private:
  // The padding keeps one path's numbers from falling into a few cache sets.
  struct alignas(64) Row {
    double lane[kLanes + 8] = {};
  };
  int rows_ = 0;
  std::vector<Row> storage_;
};

}  // namespace hedgerow::core
