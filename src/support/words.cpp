#include "support/words.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace hedgerow::core {

std::string joined(const std::vector<std::string>& items, std::size_t limit) {
  std::string text;
  for (std::size_t i = 0; i < std::min(items.size(), limit); ++i) {
    text += (i == 0 ? "" : ", ") + items[i];
  }
  if (items.size() > limit) text += fmt::format(" and {} more", items.size() - limit);
  return text;
}

std::string number_text(double value, int digits) {
  if (value == 0) return "0";
  std::string text = fmt::format("{:.{}g}", value, digits);
  const bool needless_exponent = text.find("e+") != std::string::npos && std::abs(value) < 1e12;
  return needless_exponent ? fmt::format("{:.0f}", value) : text;
}

std::string percent_text(double share) {
  const bool rounds_to_all = share > 0.9999 && share < 1;
  return number_text(100 * share, rounds_to_all ? 12 : 4) + "%";
}

std::string counted(std::int64_t count, const std::string& noun) {
  std::string digits = std::to_string(count);
  for (auto at = std::ssize(digits) - 3; at > 0; at -= 3) digits.insert(at, ",");
  return fmt::format("{} {}{}", digits, noun, count == 1 ? "" : "s");
}

std::string paths_text(std::int64_t paths, const std::string& source) {
  if (source == "backtest") return counted(paths, "path") + " of history that the fit did not see";
  return counted(paths, source == "replay" ? "replayed path" : "new path");
}

std::string stage_range_text(int first, int last) {
  return first == last ? std::to_string(first + 1) : fmt::format("{}..{}", first + 1, last + 1);
}

std::string base_name(const std::string& name) { return name.substr(0, name.find('[')); }

}  // namespace hedgerow::core
