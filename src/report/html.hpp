// HTML that is safe by construction: a string becomes Html only by being escaped.
#pragma once

#include <fmt/format.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hedgerow::core::report {

class Html {
 public:
  Html() = default;
  Html(const std::string& text);
  Html(const char* text) : Html(std::string(text)) {}
  // Only for our own literals and numbers.
  static Html trusted(std::string markup);

  Html& operator+=(const Html& more);
  friend Html operator+(Html left, const Html& right) { return left += right; }
  bool empty() const { return markup_.empty(); }
  const std::string& markup() const { return markup_; }

 private:
  std::string markup_;
};

// The pattern is markup, and each {} in it takes text or Html.
template <std::size_t Size, class... Parts>
Html html(const char (&pattern)[Size], const Parts&... parts) {
  return Html::trusted(fmt::format(fmt::runtime(pattern), Html(parts).markup()...));
}

using Cells = std::vector<Html>;

Html paragraph(const Html& content);
// The first `text_columns` are aligned left, and the rest, for numbers, right.
Html table(const Cells& header, const std::vector<Cells>& rows, int text_columns = 1);
// Figures side by side, as many as the window has room for.
Html grid(const Html& figures);
// Nothing, if there is no content.
Html section(const char* id, const char* title, const Html& content);
Html subsection(const std::string& title, const Html& content);

// The whole file. Its content security policy forbids scripts and every kind of fetch.
std::string page(const std::string& title, const Html& subtitle, const Html& content);

// The one way in which a report writes numbers: with commas between thousands, with all its whole
// digits, and with decimals only up to so many digits in all. Or "none".
std::string figure(const std::optional<double>& value, int digits = 6);
// The same in a table, whose numbers all have the decimals that one of this size would.
std::string figure_among(double value, double size, int digits = 6);
std::string with_unit(const std::string& text, const std::string& unit);

// At most about `bytes`, cut between characters.
std::string shortened(const std::string& text, std::size_t bytes);

}  // namespace hedgerow::core::report
