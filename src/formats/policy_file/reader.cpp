#include <fmt/format.h>

#include <algorithm>
#include <type_traits>

#include "formats/common/json.hpp"
#include "formats/policy_file/checks.hpp"
#include "formats/policy_file/needs.hpp"
#include "formats/policy_file/policy_file.hpp"
#include "formats/policy_file/version_2.hpp"
#include "hedgerow/error.hpp"
#include "policies/learned_policy.hpp"
#include "support/files.hpp"

namespace hedgerow::core {
namespace {

constexpr int kLargestIndex = 1'000'000'000;

// Reads the members of one object. No size is taken on trust: memory follows the file's length.
template <class Schema>
class Reader {
 public:
  static constexpr bool kReads = true;

  explicit Reader(Json object) : object_(object) {}

  template <class T>
  void operator()(std::string_view key, T& member) const {
    read(object_[key], member);
  }

  template <class T>
  void optional(std::string_view key, T& member) const {
    if (const auto json = object_.find(key)) read(*json, member);
  }

  void require(bool holds, std::string_view cause) const {
    if (!holds) object_.fail(cause);
  }

 private:
  static void read(Json json, bool& flag) { flag = json.boolean(); }
  static void read(Json json, int& number) { number = json.integer(-1, kLargestIndex); }
  static void read(Json json, std::string& string) { string = json.text(); }

  static void read(Json json, double& number) {
    const std::string_view word = json.kind() == Json::Kind::Text ? json.text() : "";
    number = word == "inf"    ? kInfinity
             : word == "-inf" ? -kInfinity
             : word == "nan"  ? kNaN
                              : json.number();
  }

  static void read(Json json, Value& value) {
    if (json.kind() == Json::Kind::Object) {
      value = Value::of_node(json["node"].integer(0, kLargestIndex));
    } else {
      read(json, value.constant);
    }
  }

  static std::vector<Json> items_of(Json json, int count) {
    std::vector<Json> items = json.items();
    if (count_of(items) != count)
      json.fail(fmt::format("must have {} items, not {}", count, items.size()));
    return items;
  }

  static void read(Json json, Term& term) {
    const std::vector<Json> items = items_of(json, 2);
    read(items[0], term.index);
    read(items[1], term.coefficient);
  }

  static void read(Json json, Instruction& code) {
    if (json.items().empty()) json.fail("is empty");
    read(json.items()[0], code.op);
    const int operands = arity(code.op);
    const std::vector<Json> items = items_of(json, 1 + operands + (code.op < Op::Add ? 1 : 0));
    int* const places[] = {&code.a, &code.b, &code.c};
    for (int k = 0; k < operands; ++k) read(items[1 + k], *places[k]);
    if (Schema::has_index(code.op)) read(items.back(), code.index);
    if (code.op == Op::Constant) read(items.back(), code.constant);
  }

  static void read(Json json, Table& table) {
    table = Table(0, json["columns"].integer(0, kLargestIndex));
    for (const Json& row : json["rows"].items()) {
      for (const Json& item : items_of(row, table.columns)) read(item, table.data.emplace_back());
      ++table.rows;
    }
  }

  template <class T>
  static void read(Json json, std::optional<T>& value) {
    read(json, value.emplace());
  }

  template <class T>
  static void read(Json json, std::vector<T>& items) {
    for (const Json& item : json.items()) read(item, items.emplace_back());
  }

  template <class T>
  static void read(Json json, T& value) {
    if constexpr (std::is_enum_v<T>) {
      for (const auto& [meaning, word] : Schema::words(value)) {
        if (word != json.text()) continue;
        value = meaning;
        return;
      }
      json.fail(fmt::format("\"{}\" is not known", json.text().substr(0, 40)));
    } else {
      Reader members(json);
      Schema::describe(members, value);
    }
  }

  Json object_;
};

int known_version(Json root, const std::string& source) {
  const auto format = root.kind() == Json::Kind::Object ? root.find("format") : std::nullopt;
  if (!format || format->kind() != Json::Kind::Text || format->text() != schema::kFormat) {
    throw InputError(source +
                     ": this is not a policy file; `hedgerow solve MODEL -o POLICY` writes one");
  }
  const int version = root["version"].integer(1, kLargestIndex);
  if (version > schema::Version2::kNumber) {
    throw InputError(
        fmt::format("{}: this policy file has version {}, and Hedgerow {} reads none after {}: "
                    "upgrade Hedgerow, "
                    "or solve the model again",
                    source, version, HEDGEROW_VERSION, schema::Version2::kNumber));
  }
  for (const Json& need : version > 1 ? root.items_of("needs") : std::vector<Json>()) {
    if (is_known_need(need.text())) continue;
    need.fail(fmt::format("this policy needs \"{}\", which Hedgerow {} lacks: upgrade Hedgerow",
                          need.text().substr(0, 40), HEDGEROW_VERSION));
  }
  return version;
}

template <class Schema>
PolicyFile read_version(Json root, const std::string& source) {
  PolicyFile file;
  Program program;
  StoredPolicy stored;
  const Reader<Schema> reader(root);
  reader.optional("model_text", file.model_text);
  reader("program", program);
  reader("profiles", stored.profiles);
  reader("policy", stored.data);
  stored.program = std::make_shared<const Program>(std::move(program));
  check_stored_policy(stored, source);
  file.policy = std::make_shared<LearnedPolicy>(std::move(stored));
  return file;
}

}  // namespace

PolicyFile parse_policy_file(std::string_view bytes, const std::string& source) {
  // Something that is no JSON object at all, such as a model, should not get a syntax error.
  const bool may_be_json = bytes.substr(0, 64).find('{') != bytes.npos || bytes.empty();
  const JsonDocument document(may_be_json ? bytes : "null", source);
  const int version = known_version(document.root(), source);

  return version == 1 ? read_version<schema::Version1>(document.root(), source)
                      : read_version<schema::Version2>(document.root(), source);
}

PolicyFile read_policy_file(const std::filesystem::path& path) {
  return parse_policy_file(read_file(path), path.string());
}

}  // namespace hedgerow::core
