// Lists and numbers as messages and summaries show them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace hedgerow::core {

// "a, b, c", or "a, b and 7 more" where there are over `limit`.
std::string joined(const std::vector<std::string>& items, std::size_t limit = 1000);

// Without an exponent, unless it is very large or very small.
std::string number_text(double value, int digits = 6);

// "2.5%"
std::string percent_text(double share);

// "1 tree", "10,000 paths"
std::string counted(std::int64_t count, const std::string& noun);

// "10,000 new paths", "12 replayed paths", by a result's `path_source`.
std::string paths_text(std::int64_t paths, const std::string& source);

// "3" or "2..4", from stages that count from 0.
std::string stage_range_text(int first, int last);

// "flow" of "flow[1,3]"
std::string base_name(const std::string& name);

}  // namespace hedgerow::core
