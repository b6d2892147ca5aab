#include "hedgerow/named_options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "api/options/option_table.hpp"
#include "hedgerow/error.hpp"
#include "support/words.hpp"

namespace hedgerow {

template <class T>
std::vector<OptionDescription> describe_options() {
  std::vector<OptionDescription> descriptions;
  for (const auto& entry : core::option_table<T>()) {
    const bool may_be_on = entry.is_switch && entry.get(T{}).empty();
    descriptions.push_back(
        {.name = entry.name,
         .flag = core::flag_of(entry.name),
         .placeholder = entry.placeholder,
         .help = entry.help,
         .off_flag = may_be_on ? core::flag_of("no_" + entry.name) : "",
         .names_input = entry.placeholder == "POLICY" || entry.placeholder.ends_with(".csv")});
  }
  return descriptions;
}

template <class T>
void set_option(T& options, std::string_view name, const std::string& value) {
  std::vector<std::string> names;
  for (const auto& entry : core::option_table<T>()) {
    if (entry.name == name) return entry.set(options, value);
    names.push_back(entry.name);
  }
  throw InputError(
      fmt::format("unknown option '{}'. The options are {}", name, core::joined(names)));
}

template std::vector<OptionDescription> describe_options<ReadOptions>();
template std::vector<OptionDescription> describe_options<Options>();
template std::vector<OptionDescription> describe_options<TreeOptions>();
template std::vector<OptionDescription> describe_options<SimulateOptions>();
template std::vector<OptionDescription> describe_options<BaselineOptions>();

template void set_option(ReadOptions&, std::string_view, const std::string&);
template void set_option(Options&, std::string_view, const std::string&);
template void set_option(TreeOptions&, std::string_view, const std::string&);
template void set_option(SimulateOptions&, std::string_view, const std::string&);
template void set_option(BaselineOptions&, std::string_view, const std::string&);

std::string command_line(const std::vector<std::string>& words) {
  std::string line;
  for (const std::string& word : words) {
    if (!line.empty()) line += ' ';
    const bool plain = !word.empty() && std::all_of(word.begin(), word.end(), [](unsigned char c) {
      return std::isalnum(c) != 0 || std::string_view("-_./=,+:@").find(c) != std::string::npos;
    });
    if (plain) {
      line += word;
      continue;
    }
    line += '\'';
    for (const char c : word) line += c == '\'' ? "'\\''" : std::string(1, c == '\n' ? ' ' : c);
    line += '\'';
  }
  return line;
}

}  // namespace hedgerow
