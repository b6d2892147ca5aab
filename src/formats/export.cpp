#include "formats/export.hpp"

#include <fmt/format.h>

#include "formats/smps/mps_writer.hpp"
#include "hedgerow/error.hpp"
#include "solvers/extensive_form/extensive_form.hpp"
#include "solvers/extensive_form/nested_form.hpp"
#include "support/files.hpp"

namespace hedgerow::core {

namespace {

void refuse_smooth_terms(const Program& program, std::string_view format) {
  for (const Stage& stage : program.stages) {
    if (stage.convex.empty()) continue;
    throw InputError(fmt::format(
        "{} is not linear, so this model cannot be written as {}; a curve through points, as "
        "interpolate(x, xs, xs^2), can",
        stage.columns[stage.convex[0].value].name, format));
  }
}

}  // namespace

std::string mps_text(const LinearProgram& problem, std::span<const std::string> column_names,
                     std::span<const std::string> row_names, bool maximize) {
  return smps::write_mps(problem, smps::mend_names(problem, column_names, row_names), maximize);
}

std::string tree_mps_text(const Program& program, const Tree& tree) {
  refuse_smooth_terms(program, "MPS");
  if (program.risk.kind == Risk::Kind::Entropic) {
    throw InputError(
        "the entropic measure is not linear, so this tree cannot be written as MPS; the "
        "expectation and CVaR can");
  }
  ExtensiveForm form = extensive_form(program, tree);
  const int threshold =
      program.risk.kind == Risk::Kind::Cvar ? add_cvar(form, program, tree, program.risk) : -1;
  if (program.risk.is_nested()) add_nested_cvar(form, program, tree);
  const auto stage_of = [&](const Place& place) -> const Stage& {
    return program.stages[tree.first_stage + place.level];
  };
  const auto at_node = [&](const std::string& name, const Place& place) {
    return fmt::format("{}@{}.{}", name, tree.first_stage + place.level + 1, place.node + 1);
  };
  std::vector<std::string> columns, rows;
  for (int c = 0; c < form.lp.columns(); ++c) {
    const auto place = form.place_of_column(c);
    columns.push_back(place ? at_node(stage_of(*place).columns[place->index].name, *place)
                      : threshold < 0
                          ? fmt::format("nested_cvar@{}", c - form.first_column.back() + 1)
                      : c == threshold ? "cvar_threshold"
                                       : fmt::format("cvar_excess@{}", c - threshold));
  }
  for (int r = 0; r < form.lp.rows(); ++r) {
    const auto place = form.place_of_row(r);
    rows.push_back(place ? at_node(stage_of(*place).rows[place->index].name, *place)
                         : fmt::format("cvar@{}", r - form.first_row.back() + 1));
  }
  return mps_text(form.lp, columns, rows, program.maximize);
}

std::vector<std::filesystem::path> smps_paths(const std::filesystem::path& stem) {
  std::filesystem::path base = stem;
  for (const char* ending : {".cor", ".core", ".tim", ".time", ".sto", ".stoch", ".smps"}) {
    if (stem.extension() == ending) base.replace_extension();
  }
  std::vector<std::filesystem::path> paths;
  for (const char* ending : {".cor", ".tim", ".sto"}) paths.emplace_back(base.string() + ending);
  return paths;
}

std::vector<std::filesystem::path> write_smps(const std::filesystem::path& stem,
                                              const Program& program) {
  refuse_smooth_terms(program, "SMPS");
  const SmpsText text = smps_text(program);
  auto paths = smps_paths(stem);
  // None of the three replaces an earlier file before all are written.
  AtomicFile core(paths[0]), time(paths[1]), stoch(paths[2]);
  core.write(text.core);
  time.write(text.time);
  stoch.write(text.stoch);
  for (AtomicFile* file : {&core, &time, &stoch}) file->commit();
  return paths;
}

}  // namespace hedgerow::core
