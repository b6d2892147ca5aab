#include "trees/growth.hpp"

#include <fmt/format.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <string_view>
#include <unordered_map>

#include "hedgerow/error.hpp"

namespace hedgerow::core {
namespace {

// With the node's part of the extensive form, as HiGHS holds it during a solve.
double bytes_per_node(const Stage& stage) {
  size_t entries = 0;
  for (const Row& row : stage.rows) entries += row.terms.size() + row.state_terms.size();
  return static_cast<double>(32 + 8 * (stage.tape.code.size() + stage.tape.draws.size()) +
                             500 * (stage.columns.size() + stage.rows.size()) + 100 * entries);
}

double room() {
  static const double bytes = [] {
    constexpr double kIndexLimit = 2e11;  // beyond it, the entries outgrow 32-bit indices
    double memory =
        static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
    rlimit limit{};
    if (getrlimit(RLIMIT_AS, &limit) == 0) {
      memory = std::min(memory, static_cast<double>(limit.rlim_cur));
    }
    return std::min(0.8 * memory, kIndexLimit);
  }();
  return bytes;
}

std::string amount(double number) {
  if (number > 1e300) return "over 1e+300";
  return number < 1e9 ? fmt::format("{:.0f}", number) : fmt::format("{:.3g}", number);
}

}  // namespace

void require_room(const Program& program, int first_stage, const std::vector<double>& sizes,
                  const char* qualifier) {
  double nodes = 0, bytes = 0;
  for (int level = 0; level < count_of(sizes); ++level) {
    nodes += sizes[level];
    bytes += sizes[level] * bytes_per_node(program.stages[first_stage + level]);
  }
  if (bytes <= room() && nodes < 1e9) return;
  throw InputError(fmt::format(
      "the tree is too large: it would have {}{} scenarios and {} nodes, and need some {} GB of "
      "memory where {:.1f} GB can be used; ask for a smaller one, such as a random tree of a few "
      "hundred scenarios",
      qualifier, amount(sizes.back()), amount(nodes), amount(bytes / 1e9), room() / 1e9));
}

TreeGrower::TreeGrower(const Program& program, const Origin& origin)
    : program_(program), process_(program) {
  if (origin.stage < 0) return;
  const Tape& tape = program.stages[origin.stage].tape;
  Level root{{-1}, {1.0}, Table(1, count_of(tape.draws), kNaN), Table(1, count_of(tape.code))};
  std::ranges::copy(origin.values, root.values[0]);
  tree_ = {origin.stage, {std::move(root)}};
}

std::vector<double> TreeGrower::carried(int parent) const {
  if (tree_.levels.empty()) return {};
  return carry_of(program_.stages[stage() - 1], tree_.levels.back().values[parent]);
}

void TreeGrower::add_children(int parent, const Outcomes& outcomes) {
  const bool first = tree_.levels.empty();
  for (const double p : outcomes.probability) {
    next_.parent.push_back(first ? -1 : parent);
    next_.probability.push_back(first ? p : p * tree_.levels.back().probability[parent]);
  }
  next_.uniforms.columns = outcomes.uniforms.columns;
  next_.uniforms.rows = next_.size();
  next_.uniforms.data.insert(next_.uniforms.data.end(), outcomes.uniforms.data.begin(),
                             outcomes.uniforms.data.end());
}

void TreeGrower::close_level(const Table& given) {
  const int t = stage();
  bytes_ += next_.size() * bytes_per_node(program_.stages[t]);
  if (bytes_ > room()) {
    std::vector<double> sizes;
    for (const Level& level : tree_.levels) sizes.push_back(level.size());
    sizes.resize(program_.horizon() - tree_.first_stage, next_.size());
    require_room(program_, tree_.first_stage, sizes, "at least ");
  }
  const int carry = t == 0 ? 0 : count_of(program_.stages[t - 1].carry);
  next_.values = Table(next_.size(), count_of(program_.stages[t].tape.code));
  process_.carried.resize(carry);
  process_.uniforms.resize(next_.uniforms.columns);
  process_.given.resize(given.columns);
  for (int first = 0; first < next_.size(); first += kLanes) {
    const int count = std::min(kLanes, next_.size() - first);
    for (int lane = 0; lane < count; ++lane) {
      const int node = first + lane;
      for (int k = 0; k < carry; ++k) {
        process_.carried[k][lane] =
            program_.stages[t - 1].carry[k].at(tree_.levels.back().values[next_.parent[node]]);
      }
      for (int d = 0; d < next_.uniforms.columns; ++d) {
        process_.uniforms[d][lane] = next_.uniforms[node][d];
      }
      for (int q = 0; q < given.columns; ++q) process_.given[q][lane] = given[node][q];
    }
    process_.evaluate(t, count);
    for (int lane = 0; lane < count; ++lane) process_.gather(lane, next_.values[first + lane]);
  }
  tree_.levels.push_back(std::move(next_));
  next_ = {};
}

void TreeGrower::merge_twins() {
  Level& level = tree_.levels.back();
  Level merged{.uniforms = Table(0, level.uniforms.columns),
               .values = Table(0, level.values.columns)};
  std::unordered_map<std::string_view, int> siblings;
  for (int node = 0; node < level.size(); ++node) {
    if (node > 0 && level.parent[node] != level.parent[node - 1]) siblings.clear();
    const std::string_view bytes(reinterpret_cast<const char*>(level.values[node]),
                                 sizeof(double) * level.values.columns);
    const auto [twin, is_new] = siblings.emplace(bytes, merged.size());
    if (is_new) {
      merged.parent.push_back(level.parent[node]);
      merged.probability.push_back(0);
      std::ranges::copy(level.uniforms.row(node), merged.uniforms.add_row());
      std::ranges::copy(level.values.row(node), merged.values.add_row());
    }
    merged.probability[twin->second] += level.probability[node];
  }
  level = std::move(merged);
}

}  // namespace hedgerow::core
