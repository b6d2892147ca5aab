#include "formats/smps/mps_writer.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "formats/common/assembler.hpp"
#include "formats/smps/records.hpp"

namespace hedgerow::core::smps {
namespace {

std::vector<std::string> mended(std::span<const std::string> names, int count, char letter) {
  // Some readers take these for keywords wherever they stand, and in any case of letters.
  constexpr std::string_view kReserved[] = {
      kObjectiveName, kRhsName, kBoundsName, "RNG",     "MARKER", "NAME",   "OBJSENSE",
      "MAX",          "MIN",    "ROWS",      "COLUMNS", "RANGES", "BOUNDS", "ENDATA",
      "BL",           "SC",     "UP",        "LO",      "FX"};
  UniqueNames unique;
  std::vector<std::string> result;
  for (int i = 0; i < count; ++i) {
    std::string name = i < count_of(names) ? names[i] : "";
    if (name.empty()) name = fmt::format("{}{}", letter, i + 1);
    for (char& c : name) {
      if (static_cast<unsigned char>(c) <= ' ' || c == '\'' || c == '*' || c == '$') c = '_';
    }
    if (std::count(std::begin(kReserved), std::end(kReserved), upper_case(name)) > 0) name += '_';
    result.push_back(unique.claim(name));
  }
  return result;
}

char type_of(double lower, double upper) {
  if (lower == upper) return 'E';
  return lower > -kInfinity ? 'G' : 'L';
}

// MPS cannot say that a row's sides cross, as they may in a failing problem: it takes two rows.
bool is_crossed(const LinearProgram& lp, int row) { return lp.row_lower[row] > lp.row_upper[row]; }

std::string upper_half(const std::string& name) { return name + "$upper"; }

std::string rows_section(const LinearProgram& lp, const MpsNames& names) {
  std::string text = fmt::format("ROWS\n N  {}\n", kObjectiveName);
  for (int r = 0; r < lp.rows(); ++r) {
    text += fmt::format(" {}  {}\n", type_of(lp.row_lower[r], lp.row_upper[r]), names.rows[r]);
    if (is_crossed(lp, r)) text += fmt::format(" L  {}\n", upper_half(names.rows[r]));
  }
  return text;
}

std::string columns_section(const LinearProgram& lp, const MpsNames& names, double sign) {
  std::vector<std::vector<std::pair<int, double>>> entries(lp.columns());
  for (int r = 0; r < lp.rows(); ++r) {
    for (int k = lp.start[r]; k < lp.start[r + 1]; ++k)
      entries[lp.index[k]].emplace_back(r, lp.value[k]);
  }
  std::string text = "COLUMNS\n";
  bool in_integers = false;
  const auto mark = [&](bool integer) {
    if (std::exchange(in_integers, integer) == integer) return;
    text +=
        fmt::format("    MARKER    'MARKER'                 '{}'\n", integer ? "INTORG" : "INTEND");
  };
  for (int c = 0; c < lp.columns(); ++c) {
    mark(lp.integer[c] != 0);
    text += record("", names.columns[c], kObjectiveName, sign * lp.cost[c]);
    for (const auto& [row, value] : entries[c]) {
      text += record("", names.columns[c], names.rows[row], value);
      if (is_crossed(lp, row))
        text += record("", names.columns[c], upper_half(names.rows[row]), value);
    }
  }
  mark(false);
  return text;
}

std::string sides_sections(const LinearProgram& lp, const MpsNames& names, double sign) {
  std::string rhs = "RHS\n";
  std::string ranges;
  if (lp.offset != 0) rhs += record("", kRhsName, kObjectiveName, -sign * lp.offset);
  for (int r = 0; r < lp.rows(); ++r) {
    const double lower = lp.row_lower[r];
    const double upper = lp.row_upper[r];
    rhs += record("", kRhsName, names.rows[r], lower > -kInfinity ? lower : upper);
    if (is_crossed(lp, r)) {
      rhs += record("", kRhsName, upper_half(names.rows[r]), upper);
    } else if (lower < upper && std::isfinite(upper - lower)) {
      ranges += record("", "RNG", names.rows[r], upper - lower);
    }
  }
  return ranges.empty() ? rhs : rhs + "RANGES\n" + ranges;
}

// Readers disagree on the default bounds of an integer, and on the lower bound that goes with a
// negative upper one: so both sides are spelt out unless they are those of a plain column.
std::string bounds_section(const LinearProgram& lp, const MpsNames& names) {
  std::string text = "BOUNDS\n";
  for (int c = 0; c < lp.columns(); ++c) {
    const double lower = lp.lower[c];
    const double upper = lp.upper[c];
    const auto flag = [&](const char* code) {
      return fmt::format(" {} {:<8}  {}\n", code, kBoundsName, names.columns[c]);
    };
    if (lower == 0 && upper == kInfinity && lp.integer[c] == 0) continue;
    if (lower == upper) {
      text += record("FX", kBoundsName, names.columns[c], lower);
    } else if (lower == -kInfinity && upper == kInfinity) {
      text += flag("FR");
    } else {
      text += lower == -kInfinity ? flag("MI") : record("LO", kBoundsName, names.columns[c], lower);
      text += upper == kInfinity ? flag("PL") : record("UP", kBoundsName, names.columns[c], upper);
    }
  }
  return text;
}

}  // namespace

MpsNames mend_names(const LinearProgram& problem, std::span<const std::string> columns,
                    std::span<const std::string> rows) {
  return {mended(columns, problem.columns(), 'C'), mended(rows, problem.rows(), 'R')};
}

std::string record(std::string_view code, std::string_view first, std::string_view second,
                   double value) {
  return fmt::format(" {:<2} {:<8}  {:<8}  {}\n", code, first, second,
                     std::clamp(value, -kLarge, kLarge) + 0.0);
}

std::string write_mps(const LinearProgram& problem, const MpsNames& names, bool maximize) {
  const double sign = maximize ? -1 : 1;
  std::string text = "NAME          HEDGEROW\n";
  if (maximize) text += "OBJSENSE\n    MAX\n";
  text += rows_section(problem, names);
  text += columns_section(problem, names, sign);
  text += sides_sections(problem, names, sign);
  text += bounds_section(problem, names);
  return text += "ENDATA\n";
}

}  // namespace hedgerow::core::smps
