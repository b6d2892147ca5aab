#include "formats/common/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <tuple>
#include <utility>

namespace hedgerow::core {
namespace {

constexpr int kMaxDescriptors = 4;

// Centres each column and scales it to unit variance. Infinite entries count as the mean.
Table standardised(Table table) {
  std::vector<double> column;
  for (int k = 0; k < table.columns; ++k) {
    column.clear();
    double size = 0;
    for (int i = 0; i < table.rows; ++i) {
      if (!std::isfinite(table[i][k])) continue;
      column.push_back(table[i][k]);
      size = std::max(size, std::abs(table[i][k]));
    }
    double mean = 0;
    double variance = 0;
    for (const double x : column) mean += x / size / count_of(column);
    for (const double x : column) variance += std::pow(x / size - mean, 2) / count_of(column);
    for (int i = 0; i < table.rows; ++i) {
      const bool varies = variance > 1e-24 && std::isfinite(table[i][k]);
      table[i][k] = varies ? (table[i][k] / size - mean) / std::sqrt(variance) : 0;
    }
  }
  return table;
}

double dot(std::span<const double> a, std::span<const double> b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// The rows' scores on their first principal axis, by power iteration from the longest row. That
// component is subtracted from `centred`.
std::vector<double> extract_component(Table& centred) {
  constexpr int kIterations = 12;
  std::vector<double> scores(centred.rows);
  for (int i = 0; i < centred.rows; ++i) scores[i] = dot(centred.row(i), centred.row(i));
  const auto longest = std::max_element(scores.begin(), scores.end()) - scores.begin();
  const auto start = centred.row(static_cast<int>(longest));
  std::vector<double> axis(start.begin(), start.end());
  for (int iteration = 0;; ++iteration) {
    const double length = std::sqrt(dot(axis, axis));
    if (length < 1e-100) return std::vector<double>(centred.rows);
    const double sign = std::accumulate(axis.begin(), axis.end(), 0.0) < 0 ? -1 : 1;
    for (double& x : axis) x *= sign / length;
    for (int i = 0; i < centred.rows; ++i) scores[i] = dot(centred.row(i), axis);
    if (iteration == kIterations) break;
    std::fill(axis.begin(), axis.end(), 0.0);
    for (int i = 0; i < centred.rows; ++i) {
      for (int k = 0; k < centred.columns; ++k) axis[k] += scores[i] * centred[i][k];
    }
  }
  for (int i = 0; i < centred.rows; ++i) {
    for (int k = 0; k < centred.columns; ++k) centred[i][k] -= scores[i] * axis[k];
  }
  return scores;
}

// [component][row], enough of them to explain 99% of the variance.
std::vector<std::vector<double>> principal_components(Table table) {
  for (int k = 0; k < table.columns; ++k) {
    double mean = 0;
    for (int i = 0; i < table.rows; ++i) mean += table[i][k] / table.rows;
    for (int i = 0; i < table.rows; ++i) table[i][k] -= mean;
  }
  const double enough = std::max(0.01 * dot(table.data, table.data), 1e-18);
  std::vector<std::vector<double>> components;
  while (count_of(components) < kMaxDescriptors && dot(table.data, table.data) > enough) {
    components.push_back(extract_component(table));
  }
  return components;
}

// What the walk needs to know about one layer.
struct Summary {
  std::vector<double> class_of;                  // [node]
  std::vector<int> representative;               // [class]: one of its nodes
  std::vector<std::vector<double>> descriptors;  // [descriptor][class]
  std::vector<int> identity;  // [node]: equal where the data and the class both are
  Table features;             // [node]: its standardised values, then its class's descriptors
};

// Drops branches of probability zero, and the successors of nodes that are never reached.
void prune(Lattice& lattice) {
  const auto never = [](const Branch& branch) { return !(branch.probability > 0); };
  std::erase_if(lattice.start, never);
  std::vector<Branch> arriving = lattice.start;
  for (Layer& layer : lattice.layers) {
    std::vector<char> reached(layer.values.rows);
    for (const Branch& branch : std::exchange(arriving, {})) reached[branch.node] = 1;
    layer.successors.resize(layer.values.rows);
    for (int node = 0; node < layer.values.rows; ++node) {
      auto& branches = layer.successors[node];
      if (reached[node] == 0 || &layer == &lattice.layers.back()) branches.clear();
      std::erase_if(branches, never);
      arriving.insert(arriving.end(), branches.begin(), branches.end());
    }
  }
}

// Two nodes are of one class if they lead to the same identities with the same probabilities.
void classify(const Layer& layer, const Summary& next, Summary& summary) {
  std::map<std::vector<std::pair<int, double>>, int> classes;
  summary.class_of.assign(layer.values.rows, 0);
  for (int node = 0; node < layer.values.rows; ++node) {
    if (layer.successors[node].empty()) continue;
    std::vector<std::pair<int, double>> distribution;
    for (const Branch& branch : layer.successors[node]) {
      // To twelve digits, since a conditional probability may be a quotient of sums.
      distribution.emplace_back(next.identity[branch.node],
                                std::round(0x1p40 * std::log(branch.probability)));
    }
    std::sort(distribution.begin(), distribution.end());
    const auto [entry, is_new] = classes.emplace(std::move(distribution), count_of(classes));
    if (is_new) summary.representative.push_back(node);
    summary.class_of[node] = entry->second;
  }
}

void describe(const Layer& layer, const Summary& next, Summary& summary) {
  const int classes = count_of(summary.representative);
  if (classes < 2) return;
  Table means(classes, next.features.columns);
  for (int c = 0; c < classes; ++c) {
    for (const auto& [node, probability] : layer.successors[summary.representative[c]]) {
      for (int k = 0; k < means.columns; ++k) means[c][k] += probability * next.features[node][k];
    }
  }
  summary.descriptors = principal_components(std::move(means));
  if (summary.descriptors.empty()) {  // the distributions differ, but not in their means
    std::vector<double>& rank = summary.descriptors.emplace_back();
    for (int c = 0; c < classes; ++c) rank.push_back(static_cast<double>(c) / classes);
  }
}

void identify(const Layer& layer, Summary& summary) {
  const Table values = standardised(layer.values);
  summary.features = Table(values.rows, values.columns + count_of(summary.descriptors));
  std::map<std::tuple<int, int, std::vector<double>>, int> identities;
  for (int node = 0; node < values.rows; ++node) {
    const auto own_class = static_cast<int>(summary.class_of[node]);
    const auto data = layer.values.row(node);
    const auto found = identities.try_emplace(
        {own_class, layer.kinds.empty() ? 0 : layer.kinds[node], {data.begin(), data.end()}},
        count_of(identities));
    summary.identity.push_back(found.first->second);
    double* feature = std::copy_n(values[node], values.columns, summary.features[node]);
    for (const auto& descriptor : summary.descriptors) *feature++ = descriptor[own_class];
  }
}

// Draws the node that follows a class, given each class's branches.
Value draw_node(Assembler& assembler, int stage, std::vector<std::vector<Branch>> branches,
                Value own_class, const Table& features) {
  const std::vector<int> order = order_by_value(features);
  std::vector<int> rank(order.size());
  for (int i = 0; i < count_of(order); ++i) rank[order[i]] = i;

  std::vector<double> targets;
  std::vector<std::vector<double>> probabilities;
  for (auto& row : branches) {
    std::stable_sort(row.begin(), row.end(),
                     [&](const Branch& a, const Branch& b) { return rank[a.node] < rank[b.node]; });
    probabilities.emplace_back();
    for (const Branch& branch : row) {
      targets.push_back(branch.node);
      probabilities.back().push_back(branch.probability);
    }
  }
  const Value position =
      draw_position(assembler, stage, std::move(probabilities), own_class, branches.size() == 1);
  return assembler.look_up(stage, std::move(targets), position);
}

}  // namespace

Walk add_walk(Assembler& assembler, Lattice lattice) {
  prune(lattice);
  const int stages = count_of(lattice.layers);
  std::vector<Summary> summaries(stages + 1);
  const auto summarise = [&](int t) {
    summaries[t] = {};
    classify(lattice.layers[t], summaries[t + 1], summaries[t]);
    assembler.reserve_table(std::int64_t{count_of(summaries[t].representative)} *
                            summaries[t + 1].features.columns);
    describe(lattice.layers[t], summaries[t + 1], summaries[t]);
    if (t + 1 == lattice.repeated) summaries[t].descriptors = summaries[stages - 2].descriptors;
    identify(lattice.layers[t], summaries[t]);
    return count_of(summaries[t].representative);
  };
  summarise(stages - 1);
  // Round a cycle, each lap may split the classes further.
  for (int classes = 0, before = -1; lattice.repeated && classes != before;) {
    before = std::exchange(classes, 0);
    for (int t = stages - 2; t >= *lattice.repeated; --t) classes += summarise(t);
    summaries[stages - 1] = summaries[*lattice.repeated];
  }
  for (int t = lattice.repeated.value_or(stages - 1) - 1; t >= 0; --t) summarise(t);

  Walk walk;
  std::vector<std::vector<Branch>> branches = {std::move(lattice.start)};
  Value own_class = 0.0;
  for (int t = 0; t < stages; ++t) {
    const Layer& layer = lattice.layers[t];
    Summary& summary = summaries[t];
    Value node = draw_node(assembler, t, std::exchange(branches, {}), own_class, summary.features);
    const bool carries = summary.representative.size() > 1;
    if (!node.is_constant() && (carries || layer.node_is_needed)) {
      TapeWriter& tape = assembler.tape(t);
      node = tape.subtract(assembler.add_quantity(t, "node", tape.add(node, 1.0)), 1.0);
    }
    walk.node.push_back(node);
    walk.carries.push_back(static_cast<char>(carries));

    own_class = assembler.look_up(t, std::move(summary.class_of), node);
    for (auto& descriptor : summary.descriptors) {
      assembler.builder().add_descriptor(t, assembler.look_up(t, std::move(descriptor), own_class));
    }
    if (carries && t + 1 < stages) own_class = assembler.carry(t, own_class, t + 1);
    for (const int member : summary.representative) branches.push_back(layer.successors[member]);
  }
  return walk;
}

Value draw_position(Assembler& assembler, int stage, std::vector<std::vector<double>> probabilities,
                    Value row, bool alike) {
  std::vector<double> first;
  int outcomes = 0;
  for (const auto& one : probabilities) {
    first.push_back(outcomes);
    outcomes += count_of(one);
  }
  const Value start = assembler.look_up(stage, std::move(first), row);
  if (outcomes <= count_of(probabilities)) return start;
  TapeWriter& tape = assembler.tape(stage);
  const auto& one = probabilities[0];
  return tape.add(start, alike ? tape.discrete({one.begin(), one.end()})
                               : tape.discrete(std::move(probabilities), row));
}

Value add_tabulated(Assembler& assembler, int stage, const std::string& name, const Table& values,
                    int k, Value position) {
  std::vector<double> column(values.rows);
  for (int i = 0; i < values.rows; ++i) column[i] = values[i][k];
  const Value value = assembler.look_up(stage, std::move(column), position);
  return value.is_constant() ? value : assembler.add_quantity(stage, name, value);
}

std::vector<int> order_by_value(const Table& values) {
  std::vector<int> order(values.rows);
  std::iota(order.begin(), order.end(), 0);
  if (values.rows < 2) return order;
  Table centred = standardised(values);
  const std::vector<double> scores = extract_component(centred);
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return scores[a] < scores[b]; });
  return order;
}

bool natural_less(std::string_view a, std::string_view b) {
  // Takes off a run of digits, or one other character. Longer runs are larger numbers.
  const auto take = [](std::string_view& text) {
    const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
    const std::string_view piece = text.substr(0, std::max<size_t>(digits, 1));
    text.remove_prefix(piece.size());
    return std::pair(digits, piece);
  };
  while (!a.empty() && !b.empty()) {
    const auto left = take(a);
    const auto right = take(b);
    if (left != right) return left < right;
  }
  return a.size() < b.size();
}

}  // namespace hedgerow::core
