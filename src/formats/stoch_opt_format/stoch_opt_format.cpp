#include "formats/stoch_opt_format/stoch_opt_format.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <utility>

#include "formats/common/sha256.hpp"
#include "formats/stoch_opt_format/stage_writer.hpp"
#include "formats/stoch_opt_format/unrolling.hpp"
#include "formats/stoch_opt_format/validation.hpp"
#include "model/cycle.hpp"
#include "support/archive.hpp"

namespace hedgerow::core {
namespace sof {
namespace {

// The subproblems and random variables of one stage's nodes.
struct StageContent {
  std::vector<Variant> variants;
  std::map<int, int> variant_of;  // by subproblem, or kEnded
  std::vector<std::string> names;
  // Per name, a value for the nodes that lack that random variable, and so make no use of it.
  std::vector<double> fillers;

  // Nodes with the same subproblem and realizations share a distribution.
  std::vector<double> distribution_of;  // by position
  std::vector<int> node_of_distribution;
};

class Compiler {
 public:
  Compiler(const Graph& graph, Unrolling unrolling, const std::string& source)
      : graph_(graph),
        source_(source),
        stages_(std::move(unrolling.stages)),
        cycle_(unrolling.cycle),
        horizon_(count_of(stages_) - (cycle_ ? 1 : 0)),
        assembler_(count_of(stages_), graph.maximize, source) {
    std::map<std::string, int> distributions;
    for (const Node& node : graph.nodes) {
      const std::string key = Archive::pack(node.subproblem) + Archive::pack(node.probabilities) +
                              Archive::pack(node.supports);
      distribution_ids_.push_back(
          distributions.emplace(key, count_of(distributions)).first->second);
    }
    for (const UnrolledStage& stage : stages_) contents_.push_back(content_of(stage));
  }

  // Why the validation scenarios cannot be run, if so.
  std::optional<std::string> fault_of_scenarios() const {
    for (int i = 0; i < count_of(graph_.scenarios); ++i) {
      const auto& visits = graph_.scenarios[i];
      for (int t = 0; t < std::min(count_of(visits), validated_stages()); ++t) {
        if (stages_[place(t)].position_of(visits[t].node)) continue;
        return fmt::format("scenario {} visits node {} at stage {}, where the graph cannot be",
                           i + 1, graph_.nodes[visits[t].node].name, t + 1);
      }
    }
    return std::nullopt;
  }

  // `validation`, if any, receives the paths and the layouts.
  Program compile(Validation* validation) && {
    const Walk walk = add_walk(assembler_, lattice());
    std::vector<ColumnId> incoming;
    std::vector<Table> visited, by_place(stages_.size());
    for (int t = 0; validation != nullptr && t < validated_stages(); ++t) {
      const Table& values = visited.emplace_back(validation_values(t));
      Table& all = by_place[place(t)];
      all.columns = values.columns;
      for (int i = 0; i < values.rows; ++i) std::ranges::copy(values.row(i), all.add_row());
    }
    for (int t = 0; t < count_of(stages_); ++t) {
      const StageContent& content = contents_[t];
      std::vector<double> variant_at;
      for (const int node : stages_[t].nodes) variant_at.push_back(variant_of(content, node));
      StageColumns columns =
          write_stage(assembler_, graph_,
                      {t, stages_[t].discount, content.variants,
                       assembler_.look_up(t, std::move(variant_at), walk.node[t]),
                       add_random(t, walk.node[t], by_place[t]), incoming});
      incoming = columns.outgoing;
      if (validation != nullptr && t < horizon_)
        validation->layouts.push_back(layout(t, std::move(columns)));
    }
    if (validation != nullptr) fill_paths(visited, validation->paths);
    Program program = std::move(assembler_).finish();
    for (int t = 0; t < horizon_; ++t) program.stages[t].weight = stages_[t].discount;
    if (cycle_) close_cycle(program, horizon_, *cycle_, source_);
    return program;
  }

  // Round a cycle, the scenarios run to their ends.
  int validated_stages() const {
    int stages = cycle_ ? 1 : horizon_;
    for (const auto& visits : graph_.scenarios)
      stages = std::max(stages, cycle_ ? count_of(visits) : 0);
    return stages;
  }

 private:
  // Of any stage, among `stages_`.
  int place(int t) const {
    return t < horizon_ ? t : cycle_->first + (t - horizon_) % (horizon_ - cycle_->first);
  }

  int variant_of(const StageContent& content, int node) const {
    return content.variant_of.at(node == kEnded ? kEnded : graph_.nodes[node].subproblem);
  }

  StageContent content_of(const UnrolledStage& stage) {
    StageContent content;
    std::map<int, int> distributions;
    std::map<std::string, int> index_of;
    for (const int id : stage.nodes) {
      const auto [distribution, is_new] = distributions.emplace(
          id == kEnded ? kEnded : distribution_ids_[id], count_of(distributions));
      content.distribution_of.push_back(distribution->second);
      if (is_new) content.node_of_distribution.push_back(id);
      const int index = id == kEnded ? kEnded : graph_.nodes[id].subproblem;
      if (!content.variant_of.emplace(index, count_of(content.variants)).second) continue;
      Variant& variant = content.variants.emplace_back();
      if (id == kEnded) continue;
      variant.subproblem = &graph_.subproblems[index];
      assembler_.reserve_table(count_of(variant.subproblem->random));
      for (int k = 0; k < count_of(variant.subproblem->random); ++k) {
        const std::string& name = variant.subproblem->variables[variant.subproblem->random[k]];
        variant.quantity_of.push_back(index_of.emplace(name, count_of(index_of)).first->second);
        if (variant.quantity_of.back() < count_of(content.names)) continue;
        content.names.push_back(name);
        content.fillers.push_back(graph_.nodes[id].supports[0][k]);
      }
    }
    return content;
  }

  // Appends the stage's random values at a node, given those of its own subproblem.
  void add_values(Table& table, const StageContent& content, int node, const double* support) {
    assembler_.reserve_table(table.columns + 1);
    double* row = table.add_row();
    std::copy(content.fillers.begin(), content.fillers.end(), row);
    for (const int k : content.variants[variant_of(content, node)].quantity_of) row[k] = *support++;
  }

  std::vector<double> mean_support(int id) const {
    if (id == kEnded) return {};
    const Node& node = graph_.nodes[id];
    std::vector<double> mean(node.supports.columns);
    for (int i = 0; i < node.supports.rows; ++i) {
      for (size_t k = 0; k < mean.size(); ++k)
        mean[k] += node.probabilities[i] * node.supports[i][k];
    }
    return mean;
  }

  // A node is described by the means of its random variables, and by its subproblem.
  Lattice lattice() {
    Lattice lattice{.start = stages_[0].arrivals[0]};
    if (cycle_) lattice.repeated = cycle_->first;
    for (int t = 0; t < count_of(stages_); ++t) {
      const StageContent& content = contents_[t];
      Layer& layer = lattice.layers.emplace_back();
      layer.values = Table(0, count_of(content.names) + 1);
      std::vector<std::vector<double>> means;
      for (const int node : content.node_of_distribution) {
        if (node != kEnded) assembler_.reserve_table(count_of(graph_.nodes[node].supports.data));
        means.push_back(mean_support(node));
      }
      for (const int node : stages_[t].nodes) {
        layer.kinds.push_back(static_cast<int>(content.distribution_of[layer.values.rows]));
        add_values(layer.values, content, node, means[layer.kinds.back()].data());
        layer.values.data.back() = variant_of(content, node);
      }
      layer.node_is_needed = content.variants.size() > 1;
      if (t + 1 < count_of(stages_)) layer.successors = stages_[t + 1].arrivals;
    }
    return lattice;
  }

  // Draws a realization of the node. `visited` holds the values that validation will give.
  std::vector<Value> add_random(int t, Value node, const Table& visited) {
    const StageContent& content = contents_[t];
    Table values(0, count_of(content.names));
    std::vector<std::vector<double>> probabilities;
    for (const int id : content.node_of_distribution) {
      probabilities.push_back(id == kEnded ? std::vector{1.0} : graph_.nodes[id].probabilities);
      for (int i = 0; i < count_of(probabilities.back()); ++i) {
        add_values(values, content, id, id == kEnded ? nullptr : graph_.nodes[id].supports[i]);
      }
    }
    const Value distribution = assembler_.look_up(t, content.distribution_of, node);
    const bool alike =
        std::ranges::count(probabilities, probabilities[0]) == count_of(probabilities);
    const Value position =
        draw_position(assembler_, t, std::move(probabilities), distribution, alike);
    std::vector<Value> random;
    for (int k = 0; k < values.columns; ++k) {
      Value value = add_tabulated(assembler_, t, content.names[k], values, k, position);
      for (int i = 0; i < visited.rows && value.is_constant(); ++i) {
        if (visited[i][k] != value.constant)
          value = assembler_.add_quantity(t, content.names[k], value);
      }
      random.push_back(value);
    }
    random_.push_back(random);
    return random;
  }

  // [scenario]: the stage's random values, then the node's number. A scenario that has ended goes
  // on through the first successor and realization of each node.
  Table validation_values(int stage) {
    const int t = place(stage);
    Table values(0, count_of(contents_[t].names) + 1);
    positions_.resize(graph_.scenarios.size());
    for (size_t i = 0; i < positions_.size(); ++i) {
      const auto& visits = graph_.scenarios[i];
      const bool listed = stage < count_of(visits);
      positions_[i] = listed ? *stages_[t].position_of(visits[stage].node)
                             : stages_[t].arrivals[positions_[i]][0].node;
      const int node = stages_[t].nodes[positions_[i]];
      add_values(values, contents_[t], node,
                 listed           ? visits[stage].support.data()
                 : node == kEnded ? nullptr
                                  : graph_.nodes[node].supports[0]);
      values.data.back() = positions_[i] + 1;
    }
    return values;
  }

  Layout layout(int t, StageColumns columns) const {
    Layout layout{assembler_.column_names(t)};
    for (const auto& [subproblem, variant] : contents_[t].variant_of) {
      layout.of_variable[subproblem] = std::move(columns.of_variable[variant]);
    }
    return layout;
  }

  // A stage's quantities are the node's number, if it has one, and then its random values.
  void fill_paths(const std::vector<Table>& visited, GivenPaths& paths) {
    std::map<std::string, int> index_of;
    for (int t = 0; t < count_of(stages_); ++t) {
      for (const std::string& name : assembler_.quantity_names(t)) {
        if (index_of.emplace(name, count_of(index_of)).second) paths.names.push_back(name);
      }
    }
    for (size_t i = 0; i < graph_.scenarios.size(); ++i)
      paths.labels.push_back(std::to_string(i + 1));
    for (int t = 0; t < count_of(visited); ++t) {
      const std::vector<std::string>& names = assembler_.quantity_names(place(t));
      std::vector<int> sources;
      for (int k = 0; k < count_of(random_[place(t)]); ++k) {
        if (!random_[place(t)][k].is_constant()) sources.push_back(k);
      }
      if (sources.size() < names.size()) sources.insert(sources.begin(), visited[t].columns - 1);
      assembler_.reserve_table(std::int64_t{visited[t].rows} * count_of(paths.names));
      Table& table = paths.stages.emplace_back(visited[t].rows, count_of(paths.names), kNaN);
      for (size_t q = 0; q < names.size(); ++q) {
        const int column = index_of.at(names[q]);
        for (int i = 0; i < table.rows; ++i) table[i][column] = visited[t][i][sources[q]];
      }
    }
  }

  const Graph& graph_;
  const std::string& source_;
  std::vector<UnrolledStage> stages_;
  std::optional<Cycle> cycle_;
  int horizon_;
  Assembler assembler_;
  std::vector<int> distribution_ids_;  // per node of the graph
  std::vector<StageContent> contents_;
  std::vector<std::vector<Value>> random_;  // [stage][name]
  std::vector<int> positions_;              // of each validation scenario in its latest stage
};

}  // namespace
}  // namespace sof

LoadedModel parse_stoch_opt_format(const SourceFile& file, std::optional<int> horizon) {
  LoadedModel model;
  model.format = ModelFormat::StochOptFormat;
  const auto graph = std::make_shared<const sof::Graph>(
      sof::parse_graph(JsonDocument(file.bytes, file.name).root(), model.warnings));
  sof::Compiler compiler(*graph, sof::unroll(*graph, horizon, file.name), file.name);
  const size_t length = compiler.validated_stages();

  std::shared_ptr<Validation> validation;
  if (const auto fault = compiler.fault_of_scenarios()) {
    model.warnings.push_back(
        fmt::format("{}: the validation scenarios are left out: {}", file.name, *fault));
  } else if (!graph->scenarios.empty()) {
    validation = std::make_shared<Validation>();
    validation->paths.source = file.name;
    validation->graph = graph;
    validation->checksum = sha256(file.bytes);
    if (std::any_of(graph->scenarios.begin(), graph->scenarios.end(),
                    [&](const auto& visits) { return visits.size() > length; })) {
      model.warnings.push_back(
          fmt::format("{}: validation scenarios are cut to {} stages", file.name, length));
    }
  }
  model.program = std::make_shared<Program>(std::move(compiler).compile(validation.get()));
  model.validation = validation;
  return model;
}

}  // namespace hedgerow::core
