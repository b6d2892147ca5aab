#include "training/sddp/affine_memory.hpp"

#include <algorithm>
#include <utility>

namespace hedgerow::core {
namespace {

using Marks = std::vector<char>;  // per node

struct Roots {
  std::vector<Value> convex, rigid;
  std::vector<Value> chances;  // of the discrete draws
};

Roots roots_of(const Stage& stage, const StageMemory& memory) {
  Roots roots;
  roots.convex.push_back(stage.constant_cost);
  for (const Column& column : stage.columns) {
    // An integer's bounds are rounded.
    for (const Value bound : {column.lower, column.upper})
      (column.integer ? roots.rigid : roots.convex).push_back(bound);
    roots.rigid.push_back(column.cost);
  }
  for (const Row& row : stage.rows) {
    roots.convex.insert(roots.convex.end(), {row.lower, row.upper});
    for (const auto* terms : {&row.terms, &row.state_terms}) {
      for (const Term& term : *terms) roots.rigid.push_back(term.coefficient);
    }
  }
  for (const Term& term : stage.state_costs) roots.rigid.push_back(term.coefficient);
  for (const int entry : memory.affine) roots.convex.push_back(stage.carry[entry]);
  for (const int node : markov_nodes(stage, memory)) roots.rigid.push_back(Value::of_node(node));
  for (const Draw& draw : stage.tape.draws) {
    roots.chances.insert(roots.chances.end(), draw.weights.begin(), draw.weights.end());
    roots.chances.push_back(draw.row);
  }
  return roots;
}

std::vector<int> nodes_of(const std::vector<Value>& values) {
  std::vector<int> nodes;
  for (const Value& value : values) {
    if (!value.is_constant()) nodes.push_back(value.node);
  }
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
  return nodes;
}

// The sources, and all that is computed from them.
Marks descendants(const Tape& tape, Marks marks) {
  for (int node = 0; node < count_of(tape.code); ++node) {
    const Instruction& code = tape.code[node];
    for (const int operand : {code.a, code.b, code.c})
      marks[node] |= operand >= 0 ? marks[operand] : 0;
  }
  return marks;
}

// The operands that keep the `used` nodes from being affine in the sources. A product is left for
// a second look, since one of its factors may turn out to be no source.
std::vector<Value> bent_operands(const Tape& tape, const Marks& sources, const Marks& used,
                                 bool with_products) {
  const Marks moves = descendants(tape, sources);
  std::vector<Value> bent;
  for (int node = 0; node < count_of(tape.code); ++node) {
    if (used[node] == 0 || moves[node] == 0) continue;
    const Instruction& code = tape.code[node];
    const auto refuse = [&](std::initializer_list<int> operands) {
      for (const int operand : operands) {
        if (operand >= 0 && moves[operand] != 0) bent.push_back(Value::of_node(operand));
      }
    };
    switch (code.op) {
      case Op::Add:
      case Op::Subtract:
      case Op::Negate:
      case Op::Quantity:
      case Op::Otherwise:
        break;
      case Op::Multiply:
        if (with_products && moves[code.a] != 0 && moves[code.b] != 0) refuse({code.a, code.b});
        break;
      case Op::Divide:
        refuse({code.b});
        break;
      case Op::Select:
        refuse({code.a});
        break;
      default:
        refuse({code.a, code.b, code.c});
    }
  }
  return bent;
}

bool overlap(const Marks& a, const Marks& b) {
  for (size_t node = 0; node < a.size(); ++node) {
    if (a[node] != 0 && b[node] != 0) return true;
  }
  return false;
}

template <class Test>
Marks nodes_where(const Tape& tape, const Test& test) {
  Marks marks;
  for (const Instruction& code : tape.code) marks.push_back(test(code) ? 1 : 0);
  return marks;
}

void classify_draws(const Stage& stage, const Roots& roots, StageMemory& memory) {
  const Tape& tape = stage.tape;
  const Marks all = nodes_where(tape, [](const Instruction& code) {
    return code.op == Op::Draw || code.op == Op::Simulated;
  });
  const Marks continuous = nodes_where(tape, [&](const Instruction& code) {
    return code.op == Op::Simulated ||
           (code.op == Op::Draw && tape.draws[code.index].distribution != Distribution::Discrete);
  });
  const Marks simulated =
      nodes_where(tape, [](const Instruction& code) { return code.op == Op::Simulated; });
  std::vector<Value> next = roots.chances;
  for (const int entry : memory.markov) next.push_back(stage.carry[entry]);
  const Marks of_next = ancestors(tape, next, true), of_rigid = ancestors(tape, roots.rigid, true);
  const Marks of_convex = ancestors(tape, roots.convex, true);

  memory.is_chain = !overlap(continuous, of_next);
  memory.continuous_draws_are_convex = memory.is_chain && !overlap(continuous, of_rigid);
  memory.all_draws_are_convex = !overlap(all, of_next) && !overlap(all, of_rigid);
  memory.continuous_draws_are_affine = memory.continuous_draws_are_convex &&
                                       !overlap(simulated, of_convex) &&
                                       bent_operands(tape, continuous, of_convex, true).empty();
}

// Per entry that is carried into the stage: whether it is affine.
std::vector<char> affine_entries(const Stage& stage, const StageMemory& memory, Roots roots,
                                 int entries) {
  const Tape& tape = stage.tape;
  roots.rigid.insert(roots.rigid.end(), roots.chances.begin(), roots.chances.end());
  for (const int entry : memory.markov) roots.rigid.push_back(stage.carry[entry]);
  Marks sources = nodes_where(tape, [](const Instruction& code) { return code.op == Op::Carried; });
  std::vector<char> affine(entries, 1);
  const auto exclude = [&](const std::vector<Value>& values) {
    const Marks reached = ancestors(tape, values, true);
    for (int node = 0; node < count_of(tape.code); ++node) {
      if (sources[node] != 0 && reached[node] != 0)
        sources[node] = affine[tape.code[node].index] = 0;
    }
  };
  exclude(roots.rigid);
  const Marks used = ancestors(tape, roots.convex, true);
  for (const bool with_products : {false, true})
    exclude(bent_operands(tape, sources, used, with_products));
  return affine;
}

}  // namespace

std::vector<int> markov_nodes(const Stage& stage, const StageMemory& memory) {
  if (!stage.descriptors.empty()) return nodes_of(stage.descriptors);
  std::vector<Value> values;
  for (const int entry : memory.markov) values.push_back(stage.carry[entry]);
  return nodes_of(values);
}

namespace {

// `last` has the split of the last stage's carry.
std::vector<StageMemory> split_backwards(const Program& program, const StageMemory& last) {
  std::vector<StageMemory> memories(program.horizon());
  memories.back() = last;
  for (int t = program.horizon() - 1; t >= 0; --t) {
    const Stage& stage = program.stages[t];
    StageMemory& memory = memories[t];
    const Roots roots = roots_of(stage, memory);
    memory.convex = nodes_of(roots.convex);
    memory.rigid = nodes_of(roots.rigid);
    classify_draws(stage, roots, memory);
    if (t == 0) break;

    // Code may do anything with the carry, and a policy must not see one that has descriptors.
    const Stage& before = program.stages[t - 1];
    const bool is_open = before.descriptors.empty() && !program.simulator;
    std::vector<char> affine = affine_entries(stage, memory, roots, count_of(before.carry));
    if (program.cycle && t == program.cycle->first) {
      for (const int entry : last.markov) affine[entry] = 0;
    }
    std::vector<char> taken(before.tape.code.size());
    for (int entry = 0; entry < count_of(affine); ++entry) {
      const Value value = before.carry[entry];
      const bool is_state = is_open && affine[entry] != 0 && !value.is_constant() &&
                            std::exchange(taken[value.node], 1) == 0;
      (is_state ? memories[t - 1].affine : memories[t - 1].markov).push_back(entry);
    }
  }
  return memories;
}

}  // namespace

// Round a cycle, an entry that one lap finds not to be affine can spoil others in the lap before.
std::vector<StageMemory> split_memory(const Program& program) {
  for (StageMemory last;;) {
    std::vector<StageMemory> memories = split_backwards(program, last);
    if (!program.cycle) return memories;
    const StageMemory& before = memories[program.cycle->first - 1];
    if (before.affine == last.affine && before.markov == last.markov) return memories;
    last = {before.affine, before.markov};
  }
}

}  // namespace hedgerow::core
