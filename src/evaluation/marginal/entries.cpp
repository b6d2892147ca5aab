#include "evaluation/marginal/entries.hpp"

#include <algorithm>

#include "support/words.hpp"

namespace hedgerow::core {
namespace {

// The name of a row without the ".1" or ".2" that the rows of a chain have.
std::string without_link(const std::string& name) {
  return name.ends_with(".1") || name.ends_with(".2") ? name.substr(0, name.size() - 2) : name;
}

// The compiler writes a chain from its least side up, each row as left side less right side.
double sign_of_link(const Row& row) {
  return row.name.ends_with(".1") == row.upper.is(kInfinity) ? 1 : -1;
}

std::vector<int> users_rows(const Stage& stage) {
  std::unordered_set<std::string_view> terms;  // their rows have their names
  for (const Column& column : stage.columns) {
    if (column.epigraph) terms.insert(column.name);
  }
  std::vector<int> rows;
  for (int i = 0; i < count_of(stage.rows); ++i) {
    const Row& row = stage.rows[i];
    if (!row.feasibility_cut && !stage.is_bookkeeping(row) && !terms.contains(row.name))
      rows.push_back(i);
  }
  return rows;
}

}  // namespace

EntryFinder::EntryFinder(const Program& program, const Naming& naming) : program_(program) {
  for (const Stage& stage : program.stages) {
    for (const int column : stage.states) {
      if (stage.columns[column].is_shown())
        handed_on_.insert(base_name(stage.columns[column].name));
    }
  }
  std::size_t rows = 0;
  for (const Stage& stage : program.stages) rows = std::max(rows, stage.rows.size());
  for (const NamedArray& array : naming.constraints) {
    // An array that is nearly all without rows is listed entry by entry.
    constexpr double kMostEmptyEntries = 1e5;
    double size = 1;
    for (const int length : array.shape) size *= length;
    if (size > static_cast<double>(rows) + kMostEmptyEntries) continue;
    std::vector<const LabelSet*> sets;
    for (const int set : array.sets) sets.push_back(&naming.sets[set]);
    Array& shape = shapes_of_[array.name].emplace_back(Array{&array});
    for (int i = 0; i < size; ++i)
      shape.place[shape.names.emplace_back(entry_name(array.name, array.shape, i, sets))] = i;
  }
  for (auto& [name, shapes] : shapes_of_)
    std::ranges::stable_sort(shapes, {}, [](const Array& shape) { return shape.names.size(); });
}

StageEntries EntryFinder::of(int t) const {
  const Stage& stage = program_.stages[t];
  StageEntries entries;
  std::vector<int> state_of(stage.columns.size(), -1);
  for (int k = 0; k < count_of(stage.states); ++k) state_of[stage.states[k]] = k;
  for (int j = 0; j < count_of(stage.columns); ++j) {
    if (stage.columns[j].is_shown() && handed_on_.contains(base_name(stage.columns[j].name)))
      entries.states.push_back({j, state_of[j]});
  }

  const std::vector<int> rows = users_rows(stage);
  const auto constraint_of = [&](int i) { return base_name(without_link(stage.rows[i].name)); };
  for (auto first = rows.begin(), end = first; first != rows.end(); first = end) {
    const std::string name = constraint_of(*first);
    end = std::find_if(first, rows.end(), [&](int i) { return constraint_of(i) != name; });
    const auto has_all = [&](const Array& shape) {
      return std::all_of(first, end, [&](int i) {
        return shape.place.contains(without_link(stage.rows[i].name));
      });
    };
    const Array* shape = nullptr;
    if (const auto known = shapes_of_.find(name); known != shapes_of_.end()) {
      const auto found = std::ranges::find_if(known->second, has_all);
      if (found != known->second.end()) shape = &*found;
    }
    if (shape == nullptr) {
      for (auto i = first; i != end; ++i)
        entries.constraints.push_back({stage.rows[*i].name, {{*i, 1}}});
      continue;
    }
    entries.arrays.push_back(*shape->array);
    const int offset = count_of(entries.constraints);
    for (const std::string& entry : shape->names) entries.constraints.push_back({entry});
    for (auto i = first; i != end; ++i) {
      const Row& row = stage.rows[*i];
      const std::string entry = without_link(row.name);
      entries.constraints[offset + shape->place.at(entry)].rows.emplace_back(
          *i, entry == row.name ? 1 : sign_of_link(row));
    }
  }
  return entries;
}

std::unordered_set<std::string> taken_headings(const Program& program) {
  std::unordered_set<std::string> taken = {"path", "stage", "date"};
  for (const Stage& stage : program.stages) {
    for (const Column& column : stage.columns) taken.insert(base_name(column.name));
  }
  return taken;
}

std::string constraint_heading(const std::string& entry,
                               const std::unordered_set<std::string>& taken) {
  return taken.contains(base_name(entry)) ? "constraints." + entry : entry;
}

}  // namespace hedgerow::core
