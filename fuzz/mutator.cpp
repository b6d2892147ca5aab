// Changing bytes mostly breaks a text's syntax, and tests the first check again and again. Changing
// whole words and lines gets past it, to the code that gives them meaning.
#include <algorithm>
#include <cctype>
#include <cstdint>
#include <random>
#include <string>
#include <string_view>

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* data, std::size_t size, std::size_t max_size);

namespace {

struct Piece {
  std::size_t start = 0, size = 0;
};

bool is_in_word(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '.' || c == '_' || c == '-';
}

bool is_in_number(char c) { return (c >= '0' && c <= '9') || c == '.' || c == '-'; }

bool is_in_line(char c) { return c != '\n'; }

// The run of such characters at or after a random place.
Piece pick(const std::string& text, bool (*belongs)(char), std::minstd_rand& random) {
  const auto inside = std::find_if(text.begin() + random() % text.size(), text.end(), belongs);
  const auto end = std::find_if_not(inside, text.end(), belongs);
  const auto start =
      std::find_if_not(std::make_reverse_iterator(inside), text.rend(), belongs).base();
  return {static_cast<std::size_t>(start - text.begin()), static_cast<std::size_t>(end - start)};
}

void mutate(std::string& text, std::minstd_rand& random) {
  constexpr std::string_view kNumbers[] = {"0",    "1",     "-1",    "2",      "3",         "5",
                                           "0.5",  "-0.0",  "99",    "1000",   "1e9",       "1e19",
                                           "1e30", "-1e30", "1e308", "1e-320", "2147483647"};
  const auto kind = random() % 6;
  const auto belongs = kind < 2 ? is_in_number : kind < 4 ? is_in_word : is_in_line;
  const Piece here = pick(text, belongs, random);
  const Piece other = pick(text, belongs, random);
  if (kind < 2) {
    text.replace(here.start, here.size, kNumbers[random() % std::size(kNumbers)]);
  } else if (kind < 4) {
    text.replace(here.start, here.size, text.substr(other.start, other.size));
  } else if (kind == 4) {
    text.erase(here.start, here.size + 1);
  } else {
    const Piece line = random() % 2 == 0 ? here : other;
    text.insert(here.start, text.substr(line.start, line.size + 1));
  }
}

}  // namespace

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* data, std::size_t size,
                                               std::size_t max_size, unsigned seed) {
  std::minstd_rand random(seed);
  if (size == 0 || random() % 4 == 0) return LLVMFuzzerMutate(data, size, max_size);
  std::string text(data, data + size);
  mutate(text, random);
  size = std::min(text.size(), max_size);
  std::copy_n(text.begin(), size, data);
  return size;
}
