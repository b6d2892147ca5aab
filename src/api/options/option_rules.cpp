#include "api/options/option_rules.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>
#include <limits>

#include "formats/common/text.hpp"
#include "hedgerow/error.hpp"
#include "support/words.hpp"

namespace hedgerow::core {
namespace {

template <class Number>
std::optional<Number> parse_number(std::string_view text) {
  text = trim(text);
  if (text.starts_with('+')) text.remove_prefix(1);
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

// It may be written as 1e6.
template <class Whole>
Whole whole_number(const std::string& name, const std::string& text) {
  if (const auto exact = parse_number<Whole>(text)) return *exact;
  const auto value = parse_number<double>(text);
  if (!value || *value != std::floor(*value)) reject_option(name, text, "a whole number");
  constexpr Whole kLargest = std::numeric_limits<Whole>::max();
  if (*value < 0 || *value >= static_cast<double>(kLargest)) {
    reject_option(name, text, fmt::format("a whole number from 0 to {}", kLargest));
  }
  return static_cast<Whole>(*value);
}

}  // namespace

std::string flag_of(std::string_view name) {
  std::string flag = fmt::format("--{}", name);
  std::replace(flag.begin(), flag.end(), '_', '-');
  return flag;
}

void reject_option(const std::string& name, const std::string& value, const std::string& rule) {
  throw InputError(fmt::format("{} ({}) is {}, but must be {}", name, flag_of(name),
                               value.empty() ? "empty" : value, rule));
}

void read_value(const std::string& name, const std::string& text, bool& value) {
  const std::string word = lower_case(text);
  if (word != "true" && word != "false") reject_option(name, text, "true or false");
  value = word == "true";
}

void read_value(const std::string& name, const std::string& text, int& value) {
  value = whole_number<int>(name, text);
}

void read_value(const std::string& name, const std::string& text, std::int64_t& value) {
  value = whole_number<std::int64_t>(name, text);
}

void read_value(const std::string& name, const std::string& text, std::uint64_t& value) {
  value = whole_number<std::uint64_t>(name, text);
}

void read_value(const std::string& name, const std::string& text, double& value) {
  const auto number = parse_number<double>(text);
  if (!number) reject_option(name, text, "a number");
  value = *number;
}

void read_value(const std::string& name, const std::string& text, std::string& value) {
  if (text.empty()) reject_option(name, text, "given a value");
  value = text;
}

void read_value(const std::string& /*name*/, const std::string& text,
                std::vector<std::string>& value) {
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    value.emplace_back(trim(std::string_view(text).substr(start, end - start)));
    start = end + 1;
  }
}

void read_value(const std::string& name, const std::string& text, Parameters& value) {
  const std::string_view whole = text;
  const std::size_t equals = whole.find('=');
  if (equals == std::string::npos || trim(whole.substr(0, equals)).empty() ||
      trim(whole.substr(equals + 1)).empty()) {
    reject_option(name, text, "of the form NAME=VALUE");
  }
  value.emplace_back(trim(whole.substr(0, equals)), trim(whole.substr(equals + 1)));
}

std::vector<std::string> value_texts(bool value) { return {value ? "true" : "false"}; }
std::vector<std::string> value_texts(int value) { return {std::to_string(value)}; }
std::vector<std::string> value_texts(std::int64_t value) { return {std::to_string(value)}; }
std::vector<std::string> value_texts(std::uint64_t value) { return {std::to_string(value)}; }
std::vector<std::string> value_texts(double value) { return {fmt::format("{}", value)}; }
std::vector<std::string> value_texts(const std::string& value) { return {value}; }
std::vector<std::string> value_texts(const std::vector<std::string>& value) { return value; }

std::vector<std::string> value_texts(const Parameters& value) {
  std::vector<std::string> texts;
  for (const auto& [name, formula] : value) texts.push_back(fmt::format("{}={}", name, formula));
  return texts;
}

Rule between(double low, double high) {
  return {fmt::format("from {} to {}", low, high), [=](const std::string& text) {
            const auto value = parse_number<double>(text);
            return value && *value >= low && *value <= high;
          }};
}

Rule strictly_between(double low, double high) {
  const std::string words = std::isfinite(high)  ? fmt::format("above {} and below {}", low, high)
                            : std::isfinite(low) ? fmt::format("a finite number above {}", low)
                                                 : "a finite number";
  return {words, [=](const std::string& text) {
            const auto value = parse_number<double>(text);
            return value && *value > low && *value < high;
          }};
}

Rule one_of(const std::vector<std::string>& choices) {
  return {"one of " + joined(choices), [=](const std::string& text) {
            return std::find(choices.begin(), choices.end(), text) != choices.end();
          }};
}

}  // namespace hedgerow::core
