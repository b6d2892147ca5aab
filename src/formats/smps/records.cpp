#include "formats/smps/records.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <utility>

#include "formats/common/text.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core::smps {
namespace {

constexpr std::string_view kBlanks = " \t\f\v\x1a";

constexpr std::string_view kSections[] = {"NAME",  "OBJSENSE", "OBJNAME", "ROWS",      "COLUMNS",
                                          "RHS",   "RANGES",   "BOUNDS",  "TIME",      "PERIODS",
                                          "STOCH", "INDEP",    "BLOCKS",  "SCENARIOS", "ENDATA"};

constexpr std::pair<std::string_view, std::string_view> kUnsupported[] = {
    {"CHANCE", "chance constraints"},
    {"ICC", "integrated chance constraints"},
    {"SIMPLE", "simple recourse"},
    {"ROBUST", "quadratic penalties"},
    {"PLINQUAD", "piecewise linear-quadratic penalties"},
    {"NODES", "a tree or network given node by node"},
    {"DISTRIB", "auxiliary distributions"},
    {"ARCS", "the network format"},
    {"QUADOBJ", "a quadratic objective"},
    {"QMATRIX", "a quadratic objective"},
    {"QSECTION", "quadratic terms"},
    {"QCMATRIX", "quadratic constraints"},
    {"CSECTION", "cones"},
    {"SOS", "special ordered sets"},
    {"INDICATORS", "indicator constraints"},
};

// Text that is copied from a page has no-break spaces.
std::string with_plain_spaces(std::string text) {
  size_t kept = 0;
  for (size_t at = 0; at < text.size(); ++at) {
    const bool no_break = text[at] == '\xC2' && text[at + 1] == '\xA0';
    text[kept++] = no_break ? ' ' : text[at];
    if (no_break) ++at;
  }
  text.resize(kept);
  return text;
}

std::string_view unsupported_feature(std::string_view section) {
  for (const auto& [name, feature] : kUnsupported) {
    if (name == section) return feature;
  }
  return {};
}

void split_free(std::string_view line, std::vector<std::string_view>& fields) {
  fields.clear();
  for (size_t start = 0; (start = line.find_first_not_of(kBlanks, start)) != line.npos;) {
    const size_t end = std::min(line.find_first_of(kBlanks, start), line.size());
    const std::string_view field = line.substr(start, end - start);
    if (field == "$") break;  // a comment
    fields.push_back(field);
    start = end;
  }
}

}  // namespace

std::optional<double> to_number(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  std::string mended;
  if (const size_t exponent = text.find_first_of("dD"); exponent != text.npos) {
    mended = text;
    mended[exponent] = 'e';
    text = mended;
  }
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size() || std::isnan(number)) return {};
  return number;
}

std::string upper_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'a' && c <= 'z') c = static_cast<char>(c - 'a' + 'A');
  }
  return result;
}

Records::Records(const SourceFile& file)
    : name_(file.name), text_(with_plain_spaces(decode_text(file.bytes, file.name))) {}

void Records::rewind() {
  position_ = 0;
  line_ = 0;
  indent_.reset();
  section_.clear();
}

// A header starts in the first column; but so may the data of a file in free format.
bool Records::looks_like_header(std::string_view line) const {
  const bool indented = kBlanks.find(line[0]) != kBlanks.npos;
  if (indented && size() > 1) return false;
  const std::string word = upper_case(fields_[0]);
  if (indented) return word == "ENDATA";
  if (section_.empty()) return true;
  const bool known = std::count(std::begin(kSections), std::end(kSections), word) > 0 ||
                     !unsupported_feature(word).empty();
  if (known) return size() < 3 || !to_number(fields_[2]);
  return size() == 1 && section_ != "OBJSENSE" && section_ != "OBJNAME" && section_ != "PERIODS";
}

void Records::split_fixed(std::string_view line) {
  constexpr std::pair<size_t, size_t> kFields[] = {{1, 3},   {4, 12},  {14, 22},
                                                   {24, 36}, {39, 47}, {49, 61}};
  std::vector<std::string_view> fields;
  size_t previous_end = 0;
  for (const auto& [start, end] : kFields) {
    if (previous_end >= line.size()) break;
    // A line that spills over its fields is in free format after all.
    if (!trim(line.substr(previous_end, start - previous_end)).empty()) return;
    const auto field = trim(line.substr(std::min(start, line.size()), end - start));
    if (field.starts_with('$')) break;
    if (!field.empty()) fields.push_back(field);
    previous_end = end;
  }
  if (!fields.empty()) fields_ = std::move(fields);
}

bool Records::next(Warnings& warnings, const std::function<bool()>& is_data) {
  while (position_ < text_.size()) {
    const size_t end = std::min(text_.find('\n', position_), text_.size());
    std::string_view line(text_.data() + position_, end - position_);
    position_ = end + 1;
    ++line_;
    split_free(line, fields_);
    if (fields_.empty()) continue;
    const size_t indent = line.find_first_not_of(kBlanks);
    const bool starred = fields_[0].starts_with('*');
    if (starred && (!indent_ || indent <= *indent_)) continue;
    if (!indent_) indent_ = indent;
    line.remove_prefix(std::min(indent, *indent_));
    is_header_ = looks_like_header(line);
    if (is_header_) {
      section_ = upper_case(fields_[0]);
    } else if (fixed_) {
      split_fixed(line);
    }
    if (starred && !is_data()) continue;
    return section_ != "ENDATA";
  }
  if (section_.empty()) throw InputError(name_ + ": the file is empty");
  warnings.push_back(name_ + ": there is no ENDATA line, so the file may be cut short");
  return false;
}

std::string_view Records::operator[](int field) const {
  if (field >= size()) fail("the line has too few fields");
  return fields_[field];
}

double Records::bound(int field) const {
  const auto value = to_number((*this)[field]);
  if (!value) fail(fmt::format("'{}' is not a number", (*this)[field]));
  return std::abs(*value) >= 1e20 ? std::copysign(kInfinity, *value) : *value;
}

double Records::number(int field) const {
  const double value = bound(field);
  if (std::isinf(value))
    fail(fmt::format("'{}' is too large: it counts as infinite", (*this)[field]));
  return value;
}

std::string Records::where(int line) const { return fmt::format("{}:{}", name_, line); }

void Records::fail(std::string_view cause) const {
  const bool last = position_ > text_.size() && section_ != "ENDATA";
  throw InputError(
      fmt::format("{}: {}{}", where(), cause, last ? "; the file seems cut short" : ""));
}

void Records::expected(std::string_view form) const {
  fail(fmt::format("the line that starts with '{}' is not what {} takes: {}", fields_[0], section_,
                   form));
}

void Records::refuse_section() const {
  const std::string_view feature = unsupported_feature(section_);
  if (!feature.empty())
    fail(fmt::format("the section {} ({}) is not supported", section_, feature));
  fail(fmt::format("the section {} is not supported in this file", fields_[0].substr(0, 40)));
}

}  // namespace hedgerow::core::smps
