#include "formats/common/json.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <iterator>
#include <nlohmann/json.hpp>
#include <utility>

#include "formats/common/limits.hpp"
#include "formats/common/text.hpp"
#include "support/files.hpp"
#include "support/lanes.hpp"

namespace hedgerow::core {
namespace {

// Feeds the parser, and keeps the line of the last character that it took.
struct CountingIterator {
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  const char* at;
  int* line;
  bool after_newline = false;

  reference operator*() const { return *at; }
  CountingIterator& operator++() {
    if (std::exchange(after_newline, *at++ == '\n')) ++*line;
    return *this;
  }
  bool operator==(const CountingIterator& other) const { return at == other.at; }
};

const char* name_of(Json::Kind kind) {
  constexpr const char* kNames[] = {"null",     "true or false", "a number",
                                    "a string", "a list",        "an object"};
  return kNames[static_cast<int>(kind)];
}

}  // namespace

// Receives the events of nlohmann's SAX parser.
class JsonDocument::Builder {
 public:
  explicit Builder(JsonDocument& document) : document_(document) {}
  int line = 1;

  bool null() { return add({.kind = Json::Kind::Null}); }
  bool boolean(bool value) { return add({.kind = Json::Kind::Boolean, .number = value ? 1. : 0.}); }
  bool number_integer(std::int64_t value) { return number_float(static_cast<double>(value), {}); }
  bool number_unsigned(std::uint64_t value) { return number_float(static_cast<double>(value), {}); }
  bool number_float(double value, const std::string&) {
    return add({.kind = Json::Kind::Number, .number = value});
  }
  bool string(const std::string& text) {
    return add({.kind = Json::Kind::Text, .text = keep(text)});
  }
  static bool binary(const nlohmann::json::binary_t&) { return false; }
  bool key(const std::string& text) {
    key_ = keep(text);
    return true;
  }
  bool start_object(std::size_t) { return open(Json::Kind::Object); }
  bool start_array(std::size_t) { return open(Json::Kind::Array); }
  bool end_object() { return end_array(); }
  bool end_array() {
    document_.nodes_[open_.back()].end = count_of(document_.nodes_);
    open_.pop_back();
    return true;
  }
  bool parse_error(std::size_t, const std::string&, const std::exception& error) const {
    std::string_view cause = error.what();
    for (const std::string_view lead : {"] ", " - "}) {
      if (const auto at = cause.find(lead); at != cause.npos) cause.remove_prefix(at + lead.size());
    }
    cause = cause.substr(0, std::min<std::size_t>(cause.find("; last read"), 100));
    const bool cut = cause.find("end of input") != cause.npos ||
                     cause.find("missing closing quote") != cause.npos;
    throw InputError(fmt::format("{}: not valid JSON: {}{}", where(), cause,
                                 cut ? "; the file seems cut short" : ""));
  }

 private:
  std::string where() const { return fmt::format("{}:{}", document_.source_, line); }

  Slice keep(const std::string& text) {
    const Slice slice{static_cast<std::uint32_t>(document_.strings_.size()),
                      static_cast<std::uint32_t>(text.size())};
    document_.strings_ += text;
    return slice;
  }

  bool add(Node node) {
    node.line = line;
    node.key = std::exchange(key_, {});
    node.end = count_of(document_.nodes_) + 1;
    if (node.end > limits::kJsonValues) {
      limits::require(node.end, limits::kJsonValues, where(), "values");
    }
    document_.nodes_.push_back(node);
    return true;
  }

  bool open(Json::Kind kind) {
    open_.push_back(count_of(document_.nodes_));
    if (count_of(open_) > limits::kJsonDepth) {
      limits::require(count_of(open_), limits::kJsonDepth, where(), "levels of nesting");
    }
    return add({.kind = kind});
  }

  JsonDocument& document_;
  std::vector<int> open_;
  Slice key_;
};

JsonDocument::JsonDocument(std::string_view bytes, std::string source)
    : source_(std::move(source)) {
  const std::string text = decode_text(std::string(bytes), source_);
  limits::require(static_cast<std::int64_t>(text.size()), kMaxFileBytes, source_, "bytes");
  if (text.find_first_not_of(" \t\n") == text.npos)
    throw InputError(source_ + ": the file is empty");
  Builder builder(*this);
  nlohmann::json::sax_parse(CountingIterator{text.data(), &builder.line},
                            CountingIterator{text.data() + text.size(), &builder.line}, &builder,
                            nlohmann::json::input_format_t::json, /*strict=*/true,
                            /*ignore_comments=*/true);
}

Json::Kind Json::kind() const { return document_->nodes_[index_].kind; }

void Json::require(Kind expected) const {
  if (kind() != expected)
    fail(fmt::format("must be {}, not {}", name_of(expected), name_of(kind())));
}

bool Json::boolean() const {
  require(Kind::Boolean);
  return document_->nodes_[index_].number != 0;
}

double Json::number() const {
  require(Kind::Number);
  return document_->nodes_[index_].number;
}

int Json::integer(int low, int high) const {
  const double value = number();
  if (value < low || value > high || value != std::floor(value)) {
    fail(fmt::format("must be a whole number from {} to {}, not {}", low, high, value));
  }
  return static_cast<int>(value);
}

std::string_view Json::text() const {
  require(Kind::Text);
  return document_->view(document_->nodes_[index_].text);
}

std::string_view Json::key() const { return document_->view(document_->nodes_[index_].key); }

std::vector<Json> Json::children(Kind expected) const {
  require(expected);
  std::vector<Json> found;
  const auto& nodes = document_->nodes_;
  for (int i = index_ + 1; i < nodes[index_].end; i = nodes[i].end) found.push_back({document_, i});
  return found;
}

std::vector<Json> Json::items() const { return children(Kind::Array); }

std::vector<Json> Json::members() const {
  std::vector<Json> found = children(Kind::Object);
  std::vector<std::pair<std::string_view, int>> keys;
  keys.reserve(found.size());
  for (const Json& member : found) keys.emplace_back(member.key(), member.index_);
  std::sort(keys.begin(), keys.end());
  for (size_t i = 1; i < keys.size(); ++i) {
    if (keys[i].first == keys[i - 1].first) Json(document_, keys[i].second).fail("is given twice");
  }
  return found;
}

std::optional<Json> Json::find(std::string_view name) const {
  require(Kind::Object);
  std::optional<Json> found;
  const auto& nodes = document_->nodes_;
  for (int i = index_ + 1; i < nodes[index_].end; i = nodes[i].end) {
    if (document_->view(nodes[i].key) != name) continue;
    if (found) Json(document_, i).fail("is given twice");
    found = Json(document_, i);
  }
  return found;
}

Json Json::operator[](std::string_view name) const {
  const auto found = find(name);
  if (!found) fail(fmt::format("the key \"{}\" is missing", name));
  return *found;
}

std::vector<Json> Json::items_of(std::string_view name) const {
  const auto found = find(name);
  return found ? found->items() : std::vector<Json>{};
}

std::vector<Json> Json::members_of(std::string_view name) const {
  const auto found = find(name);
  return found ? found->members() : std::vector<Json>{};
}

std::string Json::where() const {
  return fmt::format("{}:{}", document_->source_, document_->nodes_[index_].line);
}

// As "nodes.first.realizations[2].support", with items counted from 1.
std::string Json::path() const {
  const auto& nodes = document_->nodes_;
  std::string path;
  for (int parent = 0; parent != index_;) {
    int child = parent + 1;
    int position = 1;
    for (; nodes[child].end <= index_; child = nodes[child].end) ++position;
    path += nodes[parent].kind == Kind::Array
                ? fmt::format("[{}]", position)
                : fmt::format("{}{}", parent == 0 ? "" : ".", document_->view(nodes[child].key));
    parent = child;
  }
  return path;
}

void Json::fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}{}{}", where(), path(), index_ == 0 ? "" : ": ", cause));
}

std::string json_string(std::string_view text) {
  return nlohmann::json(text).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
}

std::string json_number(double number) {
  if (std::isnan(number)) return "\"nan\"";
  if (std::isinf(number)) return number > 0 ? "\"inf\"" : "\"-inf\"";
  return exact_text(number);
}

}  // namespace hedgerow::core
