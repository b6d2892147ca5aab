#include "formats/toml_document.hpp"

#include <fmt/core.h>

// The parser's assertions must not become assumptions: malformed input reaches some of them.
#undef NDEBUG
#define TOML_ASSERT(condition) static_cast<void>(0)
#define TOML_ENABLE_FORMATTERS 0
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "formats/text.hpp"
#include "model/language/errors.hpp"

namespace hedgerow::core {
namespace {

using Kind = TomlValue::Kind;

constexpr int kMaxDepth = 32;
// Once parsed, a value takes some 100 bytes, and a formula 100 times its text.
constexpr std::size_t kMaxValues = 20'000'000;
constexpr std::size_t kMaxQuotedBytes = std::size_t{32} << 20;

// The length of the string or comment at the start of the text.
std::size_t quoted_length(std::string_view text) {
  if (text[0] == '#') return std::min(text.find('\n'), text.size());
  const std::string triple(3, text[0]);
  const std::string_view quote = text.substr(0, text.starts_with(triple) ? 3 : 1);
  std::size_t end = quote.size();
  while (end < text.size() && !text.substr(end).starts_with(quote)) {
    if (quote.size() == 1 && text[end] == '\n') return end;
    end += text[0] == '"' && text[end] == '\\' ? 2 : 1;
  }
  end += quote.size();
  while (quote.size() == 3 && end < text.size() && text[end] == text[0]) ++end;
  return std::min(end, text.size());
}

// toml++ sets no limit on size or on dotted keys, and its tables of characters are incomplete
// beyond ASCII. So these are checked first. No-break spaces, as in pasted text, become spaces.
void screen(std::string& document, const std::string& source) {
  const std::string_view text = document;
  std::size_t at = 0;
  const auto fail = [&](const std::string& cause) {
    const auto line = 1 + std::count(text.begin(), text.begin() + at, '\n');
    throw InputError(fmt::format("{}:{}: {}", source, line, cause));
  };
  int depth = 0;
  int dots = 0;
  std::size_t values = 0;
  std::size_t quoted = 0;
  while (at < text.size()) {
    if (text.substr(at).starts_with("\u00A0")) document[at] = document[at + 1] = ' ';
    const char c = text[at];
    const bool opens = c == '[' || c == '{';
    const std::size_t length =
        c == '"' || c == '\'' || c == '#' ? quoted_length(text.substr(at)) : 1;
    depth += opens - (c == ']' || c == '}');
    dots = c == ',' || c == '=' || c == '\n' ? 0 : dots + (c == '.');
    values += opens || c == ',' || c == '=' || (c == '.' && dots > 1);
    if (c == '"' || c == '\'') quoted += length;
    if (depth > kMaxDepth || dots > kMaxDepth) {
      fail(fmt::format("nested more deeply than the limit of {} levels", kMaxDepth));
    }
    if (values > kMaxValues) fail(fmt::format("more than the limit of {} values", kMaxValues));
    if (quoted > kMaxQuotedBytes) {
      fail(fmt::format("more than the limit of {} MiB of formulas", kMaxQuotedBytes >> 20));
    }
    if ((c & 0x80) != 0) {
      fail(
          fmt::format("only ASCII may stand outside quotes, at \"{}\": use straight quotes and "
                      "plain minus signs, and put a key with accents in quotes",
                      excerpt(text.substr(at, text.find('\n', at) - at))));
    }
    at += length;
  }
}

double number_of(const toml::node& node) {
  return node.is_integer() ? static_cast<double>(node.as_integer()->get())
                           : node.as_floating_point()->get();
}

bool gather(const toml::node& node, std::size_t axis, Numbers& numbers) {
  if (axis == numbers.shape.size()) {
    if (node.is_number()) numbers.data.push_back(number_of(node));
    return node.is_number();
  }
  const toml::array* list = node.as_array();
  return list != nullptr && std::cmp_equal(list->size(), numbers.shape[axis]) &&
         std::all_of(list->begin(), list->end(),
                     [&](const toml::node& item) { return gather(item, axis + 1, numbers); });
}

std::optional<Numbers> rectangular(const toml::array& array) {
  Numbers numbers;
  for (const toml::array* list = &array; list != nullptr; list = list->front().as_array()) {
    if (list->empty()) return std::nullopt;
    numbers.shape.push_back(static_cast<int>(list->size()));
  }
  if (!gather(array, 0, numbers)) return std::nullopt;
  return numbers;
}

TomlValue convert(const toml::node& node);

std::vector<TomlValue> members(const toml::table& table) {
  std::vector<std::pair<const toml::key*, const toml::node*>> order;
  for (const auto& [key, node] : table) order.emplace_back(&key, &node);
  std::stable_sort(order.begin(), order.end(), [](const auto& a, const auto& b) {
    return a.first->source().begin < b.first->source().begin;
  });
  std::vector<TomlValue> items;
  for (const auto& [key, node] : order) items.emplace_back(convert(*node)).key = key->str();
  return items;
}

std::string date_text(const toml::date& date) {
  return fmt::format("{:04}-{:02}-{:02}", date.year, int{date.month}, int{date.day});
}

std::string time_text(const toml::time& time) {
  return fmt::format("{:02}:{:02}:{:02}", int{time.hour}, int{time.minute}, int{time.second});
}

std::string text_of(const toml::node& node) {
  if (const auto* text = node.as_string()) return text->get();
  if (const auto* date = node.as_date()) return date_text(date->get());
  if (const auto* time = node.as_time()) return time_text(time->get());
  const toml::date_time& moment = node.as_date_time()->get();
  return date_text(moment.date) + " " + time_text(moment.time);
}

TomlValue convert(const toml::node& node) {
  TomlValue value{.line = static_cast<int>(node.source().begin.line)};
  if (const auto* table = node.as_table()) {
    value.items = members(*table);
  } else if (const auto* array = node.as_array()) {
    if (auto numbers = rectangular(*array)) {
      value.kind = Kind::Numbers;
      value.numbers = std::make_shared<Numbers>(std::move(*numbers));
    } else {
      value.kind = Kind::List;
      for (const toml::node& item : *array) value.items.push_back(convert(item));
    }
  } else if (node.is_number() || node.is_boolean()) {
    value.kind = node.is_number() ? Kind::Number : Kind::Boolean;
    value.number = node.is_number() ? number_of(node) : node.as_boolean()->get();
  } else {
    value.kind = Kind::Text;
    value.text = text_of(node);
  }
  return value;
}

std::string in_quotes(std::string_view text) {
  std::string out = "\"";
  for (const char c : text) {
    if (c == '"' || c == '\\') out += '\\';
    const bool control = static_cast<unsigned char>(c) < ' ' || c == 0x7F;
    out += c == '\n' ? "\\n" : control ? fmt::format("\\u{:04X}", int{c}) : std::string(1, c);
  }
  return out + '"';
}

std::string key_text(std::string_view key) {
  const bool bare = !key.empty() && std::all_of(key.begin(), key.end(), [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
  });
  return bare ? std::string(key) : in_quotes(key);
}

std::string number_text(double number) {
  return number == 0 && std::signbit(number) ? "-0.0" : fmt::format("{}", number);
}

// A vector fills lines of ten numbers, and a matrix has a line a row.
void write_numbers(const Shape& shape, std::size_t axis, const double*& next, std::string& out) {
  const bool innermost = axis + 1 == shape.size();
  const std::string new_line = "\n" + std::string(2 * axis + 2, ' ');
  out += '[';
  for (int i = 0; i < shape[axis]; ++i) {
    if (i > 0) out += ',';
    const bool breaks = !innermost || (axis == 0 && shape[0] > 10 && i % 10 == 0);
    out += breaks ? new_line : i > 0 ? " " : "";
    if (innermost) {
      out += number_text(*next++);
    } else {
      write_numbers(shape, axis + 1, next, out);
    }
  }
  out += ']';
}

void write(const TomlValue& value, std::string& out) {
  if (value.kind == Kind::Number) out += number_text(value.number);
  if (value.kind == Kind::Boolean) out += value.number != 0 ? "true" : "false";
  if (value.kind == Kind::Text) out += in_quotes(value.text);
  if (value.kind == Kind::Numbers) {
    const double* next = value.numbers->data.data();
    write_numbers(value.numbers->shape, 0, next, out);
  }
  if (value.kind != Kind::List && value.kind != Kind::Table) return;
  const bool table = value.kind == Kind::Table;
  out += table ? "{ " : "[";
  for (const TomlValue& item : value.items) {
    if (&item != value.items.data()) out += ", ";
    if (table) out += key_text(item.key) + " = ";
    write(item, out);
  }
  out += table ? " }" : "]";
}

void write_line(const TomlValue& value, std::string& out) {
  out += key_text(value.key) + " = ";
  write(value, out);
  out += '\n';
}

}  // namespace

const TomlValue* TomlValue::find(std::string_view name) const {
  if (kind != Kind::Table) return nullptr;
  const auto found = std::find_if(items.begin(), items.end(),
                                  [&](const TomlValue& item) { return item.key == name; });
  return found == items.end() ? nullptr : &*found;
}

TomlValue* TomlValue::find(std::string_view name) {
  return const_cast<TomlValue*>(std::as_const(*this).find(name));
}

std::vector<TomlValue> TomlValue::elements() const {
  if (kind == Kind::List) return items;
  if (kind != Kind::Numbers || numbers->shape.size() != 1) return {*this};
  std::vector<TomlValue> list;
  for (const double entry : numbers->data) {
    list.push_back({.kind = Kind::Number, .line = line, .number = entry});
  }
  return list;
}

TomlValue parse_toml(std::string document, const std::string& source) {
  screen(document, source);
  std::string_view text = document;
  try {
    return convert(toml::parse(text));
  } catch (const toml::parse_error& error) {
    const auto line = error.source().begin.line;
    for (auto k = line; k > 1; --k) text.remove_prefix(text.find('\n') + 1);
    const std::string_view shown = trim(text.substr(0, text.find('\n')));
    throw InputError(fmt::format("{}:{}: not valid TOML at \"{}\": {}", source, line,
                                 excerpt(shown),
                                 decode_text(std::string(error.description()), source)));
  }
}

std::string toml_text(const TomlValue& document) {
  std::string out;
  for (const TomlValue& item : document.items) {
    if (item.kind != Kind::Table) write_line(item, out);
  }
  for (const TomlValue& section : document.items) {
    if (section.kind != Kind::Table) continue;
    out += fmt::format("\n[{}]\n", key_text(section.key));
    for (const TomlValue& item : section.items) write_line(item, out);
  }
  return out;
}

}  // namespace hedgerow::core
