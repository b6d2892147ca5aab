#include <fmt/format.h>

#include <type_traits>

#include "formats/common/json.hpp"
#include "formats/policy_file/needs.hpp"
#include "formats/policy_file/policy_file.hpp"
#include "formats/policy_file/version_2.hpp"
#include "hedgerow/error.hpp"
#include "policies/learned_policy.hpp"
#include "support/archive.hpp"
#include "support/files.hpp"

namespace hedgerow::core {
namespace {

using Schema = schema::Version2;

// An object or a table's row in a list starts a line, so that a message's line number says
// something.
class Writer {
 public:
  static constexpr bool kReads = false;
  std::string text;

  template <class T>
  void operator()(std::string_view key, const T& member) {
    if (text.back() != '{') text += ',';
    text += '"';
    text += key;
    text += "\":";
    write(member);
  }

  template <class T>
  void optional(std::string_view key, const T& member) {
    if (Archive::pack(member) != Archive::pack(T{})) (*this)(key, member);
  }

  template <class T>
  void optional(std::string_view key, const std::optional<T>& member) {
    if (member) (*this)(key, *member);
  }

 private:
  void write(bool flag) { text += flag ? "true" : "false"; }
  void write(int number) { text += std::to_string(number); }
  void write(double number) { text += json_number(number); }
  void write(const std::string& string) { text += json_string(string); }

  void write(const Value& value) {
    text += value.is_constant() ? json_number(value.constant)
                                : fmt::format("{{\"node\":{}}}", value.node);
  }

  void write(const Term& term) {
    text += fmt::format("[{},", term.index);
    write(term.coefficient);
    text += ']';
  }

  void write(const Instruction& code) {
    text += '[';
    write(code.op);
    const int operands[] = {code.a, code.b, code.c};
    for (int k = 0; k < arity(code.op); ++k) text += fmt::format(",{}", operands[k]);
    if (Schema::has_index(code.op)) text += fmt::format(",{}", code.index);
    if (code.op == Op::Constant) text += "," + json_number(code.constant);
    text += ']';
  }

  void write(const Table& table) {
    text += fmt::format(R"({{"columns":{},"rows":[)", table.columns);
    for (int i = 0; i < table.rows; ++i) {
      text += i == 0 ? "" : ",\n";
      write_list(table.row(i));
    }
    text += "]}";
  }

  template <class T>
  void write(const std::vector<T>& items) {
    write_list(std::span<const T>(items));
  }

  template <class T>
  void write_list(std::span<const T> items) {
    text += '[';
    for (const T& item : items) {
      if (&item != items.data()) text += ',';
      write(item);
    }
    text += ']';
  }

  template <class T>
  void write(const T& value) {
    if constexpr (std::is_enum_v<T>) {
      for (const auto& [meaning, word] : Schema::words(value)) {
        if (meaning == value) text += fmt::format("\"{}\"", word);
      }
    } else {
      text += "\n{";
      Schema::describe(*this,
                       const_cast<T&>(value));  // which the reader shares; nothing is changed
      text += '}';
    }
  }
};

}  // namespace

std::string policy_file_text(const PolicyFile& file) {
  const auto* learned = dynamic_cast<const LearnedPolicy*>(file.policy.get());
  if (learned == nullptr) {
    throw InputError(fmt::format("this policy ({}) is code and not data, so a file cannot hold it",
                                 file.policy->description()));
  }
  const StoredPolicy stored = learned->stored();
  Writer writer;
  writer.text = "{";
  writer("format", std::string(schema::kFormat));
  writer("version", Schema::kNumber);
  writer("written_by", std::string("Hedgerow " HEDGEROW_VERSION));
  writer.optional("needs", needs_of(*stored.program));
  writer.optional("model_text", file.model_text);
  writer("program", *stored.program);
  writer("profiles", stored.profiles);
  writer("policy", stored.data);
  return std::move(writer.text += "}\n");
}

void write_policy_file(const std::filesystem::path& path, const PolicyFile& file) {
  write_file(path, policy_file_text(file));
}

}  // namespace hedgerow::core
