#include "language/formula.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>

#include "language/errors.hpp"
#include "language/limits.hpp"

namespace hedgerow::core {
namespace {

using Kind = Formula::Kind;

enum Level : std::uint8_t { kOr, kAnd, kComparison, kRange, kSum, kProduct, kUnary };

struct Spelling {
  std::string_view text;
  Level level;
  Operator meaning;
};

// A spelling comes before those that it starts with.
constexpr std::array<Spelling, 19> kSpellings = {{
    {"or", kOr, Operator::Or},
    {"and", kAnd, Operator::And},
    {"<=", kComparison, Operator::LessEqual},
    {"≤", kComparison, Operator::LessEqual},
    {"<", kComparison, Operator::Less},
    {">=", kComparison, Operator::GreaterEqual},
    {"≥", kComparison, Operator::GreaterEqual},
    {">", kComparison, Operator::Greater},
    {"==", kComparison, Operator::Equal},
    {"!=", kComparison, Operator::NotEqual},
    {"..", kRange, Operator::Range},
    {"+", kSum, Operator::Add},
    {"-", kSum, Operator::Subtract},
    {"−", kSum, Operator::Subtract},
    {"–", kSum, Operator::Subtract},
    {"*", kProduct, Operator::Multiply},
    {"×", kProduct, Operator::Multiply},
    {"/", kProduct, Operator::Divide},
    {"@", kProduct, Operator::MatrixProduct},
}};

constexpr std::string_view kNoBreakSpace = "\u00A0";

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }

// Any character beyond ASCII counts as a letter, unless it is an operator or a space.
bool continues_name(std::string_view text) {
  if (text.empty()) return false;
  if ((text[0] & 0x80) == 0) return is_letter(text[0]) || is_digit(text[0]);
  return !text.starts_with(kNoBreakSpace) &&
         std::none_of(kSpellings.begin(), kSpellings.end(),
                      [&](const Spelling& spelling) { return text.starts_with(spelling.text); });
}

std::size_t name_length(std::string_view text) {
  if (text.empty() || is_digit(text[0])) return 0;
  std::size_t length = 0;
  while (continues_name(text.substr(length))) ++length;
  return length;
}

Formula node(Kind kind, Formula operand) {
  Formula formula{.kind = kind};
  formula.operands.push_back(std::move(operand));
  return formula;
}

class Parser {
 public:
  explicit Parser(std::string_view text) : text_(text), rest_(text) { skip(0); }

  Formula whole(bool several) {
    if (rest_.empty()) refuse("the formula is empty");
    Formula formula = several ? node(Kind::List, expression()) : expression();
    while (several && accept(",")) formula.operands.push_back(expression());
    if (!rest_.empty()) expected("an operator or the end of the formula");
    return formula;
  }

 private:
  void skip(std::size_t length) {
    rest_.remove_prefix(length);
    while (true) {
      rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\n\r"), rest_.size()));
      if (rest_.starts_with(kNoBreakSpace)) {
        rest_.remove_prefix(kNoBreakSpace.size());
      } else if (rest_.starts_with('#')) {
        rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size()));
      } else {
        return;
      }
    }
  }

  bool accept(std::string_view token) {
    if (!rest_.starts_with(token)) return false;
    if (is_letter(token[0]) && continues_name(rest_.substr(token.size()))) return false;
    skip(token.size());
    return true;
  }

  [[noreturn]] void expected(std::string_view what) const {
    if (rest_.empty()) refuse("expected {} at the end of \"{}\"", what, excerpt(text_));
    const char* hint = "";
    if (rest_[0] == '=') hint = "; comparisons are written ==, <= and >=";
    if (rest_[0] == '%') hint = "; write mod(a, b) for a remainder and 0.05 for 5%";
    if (rest_[0] == ',') hint = "; decimals are written with a point";
    refuse("expected {} at \"{}\" (character {}){}", what, excerpt(rest_),
           text_.size() - rest_.size() + 1, hint);
  }

  void deepen() {
    if (++depth_ > kMaxNesting) {
      refuse("the formula is nested more deeply than the limit of {} levels", kMaxNesting);
    }
  }

  Formula nested(int level) {
    deepen();
    Formula formula = operation(level);
    --depth_;
    return formula;
  }

  Formula expression() { return nested(kOr); }

  std::optional<Operator> accept_operator(int level) {
    for (const Spelling& spelling : kSpellings) {
      if (spelling.level == level && accept(spelling.text)) return spelling.meaning;
    }
    return std::nullopt;
  }

  // What was read since `from` was the rest.
  std::string read_since(std::string_view from) const {
    const std::string_view text = from.substr(0, from.size() - rest_.size());
    return excerpt(text.substr(0, text.find_last_not_of(" \t\n\r") + 1));
  }

  Formula operand(int level) {
    const std::string_view from = rest_;
    Formula formula = operation(level + 1);
    if (level == kSum && depth_ == 1) formula.source = read_since(from);
    return formula;
  }

  Formula operation(int level) {
    if (level == kUnary) return unary();
    if (level == kComparison && accept("not")) {
      Formula call = node(Kind::Call, nested(kComparison));
      call.name = "not";
      return call;
    }
    const std::string_view from = rest_;
    Formula first = operand(level);
    auto joint = accept_operator(level);
    if (!joint) return first;
    Formula chain = node(level == kComparison ? Kind::Comparison : Kind::Chain, std::move(first));
    for (; joint; joint = accept_operator(level)) {
      chain.operators.push_back(*joint);
      chain.operands.push_back(operand(level));
    }
    if (level == kProduct) chain.source = read_since(from);
    return chain;
  }

  Formula unary() {
    if (const auto sign = accept_operator(kSum)) {
      return sign == Operator::Add ? nested(kUnary) : node(Kind::Negation, nested(kUnary));
    }
    const std::string_view from = rest_;
    Formula base = indexed();
    if (!accept("^") && !accept("**")) return base;
    Formula power = node(Kind::Chain, std::move(base));
    power.operators.push_back(Operator::Power);
    power.operands.push_back(nested(kUnary));
    power.source = read_since(from);
    return power;
  }

  Formula indexed() {
    Formula formula = primary();
    const int depth = depth_;
    while (accept("[")) {
      deepen();
      formula = node(Kind::Index, std::move(formula));
      do {
        formula.operands.push_back(index());
      } while (accept(","));
      if (!accept("]")) expected("',' or ']'");
    }
    depth_ = depth;
    return formula;
  }

  Formula index() {
    const Formula open{.kind = Kind::Open};
    Formula from = rest_.starts_with(':') ? open : expression();
    if (!accept(":")) return from;
    Formula slice = node(Kind::Slice, std::move(from));
    slice.operands.push_back(rest_.starts_with(',') || rest_.starts_with(']') ? open
                                                                              : expression());
    return slice;
  }

  Formula items(Formula list, std::string_view closing) {
    while (!accept(closing)) {
      list.operands.push_back(expression());
      if (!rest_.starts_with(closing) && !accept(",")) {
        expected(fmt::format("',' or '{}'", closing));
      }
    }
    return list;
  }

  Formula primary() {
    if (accept("[")) return items({.kind = Kind::List}, "]");
    if (accept("(")) {
      Formula inner = expression();
      if (!accept(")")) expected("')'");
      return inner;
    }
    if (rest_.starts_with('\'') || rest_.starts_with('"')) return label();
    const std::string_view from = rest_;
    const std::size_t length = name_length(rest_);
    if (length == 0) return number();
    std::string name(rest_.substr(0, length));
    skip(length);
    if (!accept("(")) return {.kind = Kind::Name, .name = std::move(name)};
    Formula call = items({.kind = Kind::Call, .name = std::move(name)}, ")");
    call.source = read_since(from);
    return call;
  }

  // Within it, its own quote is doubled.
  Formula label() {
    const char quote = rest_[0];
    Formula label{.kind = Kind::Label};
    for (std::size_t at = 1; at < rest_.size(); label.name += rest_[at++]) {
      if (rest_[at] != quote || (++at < rest_.size() && rest_[at] == quote)) continue;
      skip(at);
      return label;
    }
    refuse("the quote at \"{}\" is never closed", excerpt(rest_));
  }

  Formula number() {
    double value = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error == std::errc::result_out_of_range) expected("a number between 1e-308 and 1e308");
    if (error != std::errc()) expected("a number, a name or a bracket");
    auto length = static_cast<std::size_t>(end - rest_.data());
    if (rest_.substr(length - 1).starts_with("..")) --length;  // the point of "2..4"
    skip(length);
    return {.number = value};
  }

  std::string_view text_;
  std::string_view rest_;
  int depth_ = 0;
};

}  // namespace

Formula parse_formula(std::string_view text) { return Parser(text).whole(false); }

Formula parse_formulas(std::string_view text) { return Parser(text).whole(true); }

bool is_name(std::string_view text) {
  return !text.empty() && name_length(text) == text.size() && text != "and" && text != "or" &&
         text != "not";
}

}  // namespace hedgerow::core
