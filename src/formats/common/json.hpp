// JSON for readers that must name the place of every fault: a compact tree whose values know their
// line, keep the file's order and check their own type.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hedgerow::core {

class JsonDocument;

// A view of one value. Asking it for what it is not throws an InputError with file, line and path.
class Json {
 public:
  enum class Kind : std::uint8_t { Null, Boolean, Number, Text, Array, Object };

  Kind kind() const;
  bool boolean() const;
  double number() const;  // always finite
  int integer(int low, int high) const;
  std::string_view text() const;

  std::vector<Json> items() const;
  // An object's values, which know their keys. A key that is given twice is an error.
  std::vector<Json> members() const;
  std::string_view key() const;
  // These search the object from its start.
  std::optional<Json> find(std::string_view name) const;
  Json operator[](std::string_view name) const;
  // None where the key is absent.
  std::vector<Json> items_of(std::string_view name) const;
  std::vector<Json> members_of(std::string_view name) const;

  std::string where() const;  // "file:line"
  [[noreturn]] void fail(std::string_view cause) const;

 private:
  friend class JsonDocument;
  Json(const JsonDocument* document, int index) : document_(document), index_(index) {}
  std::vector<Json> children(Kind expected) const;
  void require(Kind expected) const;
  std::string path() const;

  const JsonDocument* document_;
  int index_;
};

class JsonDocument {
 public:
  // `bytes` may be in any encoding of formats/text.hpp.
  JsonDocument(std::string_view bytes, std::string source);
  JsonDocument(const JsonDocument&) = delete;
  JsonDocument& operator=(const JsonDocument&) = delete;

  Json root() const { return {this, 0}; }

 private:
  friend class Json;
  class Builder;

  struct Slice {
    std::uint32_t start = 0, size = 0;
  };
  // In the order of the file: the values inside node i are those from i + 1 up to `end`.
  struct Node {
    Json::Kind kind = Json::Kind::Null;
    int line = 0;
    int end = 0;
    Slice key, text;
    double number = 0;
  };
  std::string_view view(Slice slice) const { return {strings_.data() + slice.start, slice.size}; }

  std::string source_;
  std::vector<Node> nodes_;
  std::string strings_;
};

// With its quotes and escapes.
std::string json_string(std::string_view text);
// The shortest text that reads back as the same double; "inf", "-inf" and "nan" are quoted.
std::string json_number(double number);

}  // namespace hedgerow::core
