// The parts that the readable summaries share.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "hedgerow/results.hpp"

namespace hedgerow::layout {

using Rows = std::vector<std::vector<std::string>>;

// Columns are left-aligned, two spaces apart.
std::string table(const Rows& rows, const char* indent = "");
// Nothing if there are no rows.
std::string section(const std::string& title, const Rows& rows);
std::string figure(const std::optional<double>& value, int digits = 6);

std::string heading(const Result& result);
std::string stage_text(int stage, const std::string& date);
// At most `limit` variables, and as many entries of each.
std::string decision_section(const std::string& title, const std::optional<Decision>& decision,
                             std::size_t limit);
std::string first_stage_section(const Result& result, const std::optional<Decision>& decision);
std::string fit_section(const Result& result, const char* statement);
std::string failure_text(const Failure& failure, const std::string& whose);

}  // namespace hedgerow::layout
