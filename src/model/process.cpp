#include "model/process.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "hedgerow/error.hpp"
#include "model/naming.hpp"
#include "support/simd.hpp"

namespace hedgerow::core {
namespace {

void compute(Op op, const double* a, const double* b, const double* c, double* out, int count) {
  switch (op) {
    case Op::Add:
      return simd::add(a, b, out, count);
    case Op::Subtract:
      return simd::subtract(a, b, out, count);
    case Op::Multiply:
      return simd::multiply(a, b, out, count);
    case Op::Divide:
      return simd::divide(a, b, out, count);
    case Op::Min:
      return simd::min(a, b, out, count);
    case Op::Max:
      return simd::max(a, b, out, count);
    case Op::Negate:
      return simd::affine(-1, a, 0, out, count);
    case Op::Exp:
      return simd::exp(a, out, count);
    case Op::Log:
      return simd::log(a, out, count);
    default:
      for (int i = 0; i < count; ++i) out[i] = apply(op, a[i], b[i], c[i]);
  }
}

// The running sums of a discrete draw's weights on one path; empty if they are no probabilities.
void accumulate_weights(const Tape& tape, const Draw& draw, const Lanes& values, int lane,
                        std::vector<double>& sums) {
  sums.clear();
  if (draw.first_table < 0) {
    for (const Value& weight : draw.weights) sums.push_back(value_at(weight, values, lane));
  } else if (const double row = value_at(draw.row, values, lane);
             row >= 0 && row < draw.table_count) {
    sums = tape.tables[draw.first_table + static_cast<int>(row)];
  }
  const bool valid = std::all_of(sums.begin(), sums.end(), [](double w) { return w >= 0; });
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  if (!valid || sums.empty() || !(sums.back() > 0 && sums.back() < kInfinity)) sums.clear();
}

// Where a quantity that is given is computed from the missing one, says why that was not enough.
std::string how_to_observe(const Stage& stage, const Lanes& given, const std::string& missing,
                           int lane) {
  const int node = std::ranges::find(stage.quantities, missing, &Quantity::name)->node;
  for (int q = 0; q < count_of(stage.quantities); ++q) {
    if (std::isnan(given[q][lane])) continue;
    const Quantity& seen = stage.quantities[q];
    if (ancestors(stage.tape, std::vector{Value::of_node(seen.node)}, true)[node] == 0) continue;
    return fmt::format(
        ". '{0}' = {2:g} depends on it, but its formula cannot be solved for '{1}' there. Give "
        "your "
        "estimate of '{1}', or let the process remember what you observe: write it in terms of "
        "prev({0})",
        seen.name, missing, given[q][lane]);
  }
  return "";
}

}  // namespace

void Process::draw_discrete(const Tape& tape, int index, int count, double* out) const {
  const Draw& draw = tape.draws[index];
  const bool fixed_weights = std::all_of(draw.weights.begin(), draw.weights.end(),
                                         [](Value weight) { return weight.is_constant(); });
  thread_local std::vector<double> sums;
  for (int i = 0; i < count; ++i) {
    if (i == 0 || !fixed_weights ||
        value_at(draw.row, values_, i) != value_at(draw.row, values_, i - 1)) {
      accumulate_weights(tape, draw, values_, i, sums);
    }
    const double u = uniforms[index][i];
    if (sums.empty() || std::isnan(u)) {
      out[i] = kNaN;
      continue;
    }
    // Kept inside (0, total), so that an outcome of probability zero is never drawn.
    const double level = std::clamp(u, 1e-300, 1 - 0x1p-52) * sums.back();
    const auto found = std::upper_bound(sums.begin(), sums.end() - 1, level);
    out[i] = static_cast<double>(found - sums.begin());
  }
}

std::vector<double> Process::probabilities(int stage, int draw, int lane) const {
  const Tape& tape = program_->at(stage).tape;
  std::vector<double> shares;
  accumulate_weights(tape, tape.draws[draw], values_, lane, shares);
  if (shares.empty()) {
    throw InputError(fmt::format(
        "a discrete draw at stage {} has probabilities that are negative, all zero or not numbers",
        stage + 1));
  }
  const double total = shares.back();
  std::adjacent_difference(shares.begin(), shares.end(), shares.begin());
  for (double& share : shares) share /= total;
  return shares;
}

void Process::evaluate_unchecked(int stage, int count) {
  const Tape& tape = program_->at(stage).tape;
  values_.resize(count_of(tape.code));
  bool simulated = false;
  for (int node = 0; node < count_of(tape.code); ++node) {
    const Instruction& code = tape.code[node];
    double* out = values_[node];
    const auto operand = [&](int index) { return values_[std::max(index, 0)]; };
    switch (code.op) {
      case Op::Constant:
        std::fill_n(out, count, code.constant);
        break;
      case Op::Carried:
        std::copy_n(carried[code.index], count, out);
        break;
      case Op::Draw:
        if (tape.draws[code.index].distribution == Distribution::Normal) {
          simd::normal_quantile(uniforms[code.index], out, count);
        } else if (tape.draws[code.index].distribution == Distribution::Uniform) {
          std::copy_n(uniforms[code.index], count, out);
        } else {
          draw_discrete(tape, code.index, count, out);
        }
        break;
      case Op::Quantity:
        std::copy_n(operand(code.a), count, out);
        for (int i = 0; given.rows() > 0 && i < count; ++i) {
          if (!std::isnan(given[code.index][i])) out[i] = given[code.index][i];
        }
        break;
      case Op::Simulated:
        if (!std::exchange(simulated, true)) simulate(stage, count);
        std::copy_n(simulated_[code.index], count, out);
        break;
      case Op::Lookup:
        for (int i = 0; i < count; ++i)
          out[i] = look_up(tape.tables[code.index], operand(code.a)[i]);
        break;
      default:
        compute(code.op, operand(code.a), operand(code.b), operand(code.c), out, count);
    }
  }
}

void Process::simulate(int stage, int count) {
  int outputs = 0;
  for (const Instruction& code : program_->at(stage).tape.code) {
    if (code.op == Op::Simulated) outputs = std::max(outputs, code.index + 1);
  }
  simulated_.resize(outputs);
  if (given.rows() > 0) {
    for (int row = 0; row < outputs; ++row) simulated_.fill(row, kNaN);
  } else if (program_->simulator) {
    program_->simulator->step(program_->position(stage), count, carried, uniforms, simulated_);
  } else {
    throw InputError(
        "this model's random process was a function in the program that made it, which a file "
        "cannot hold: replay given paths instead of drawing new ones");
  }
}

void Process::evaluate(int stage, int count) {
  evaluate_unchecked(stage, count);
  for (const Check& check : program_->at(stage).checks) {
    const double* value = values_[check.node];
    if (simd::all_finite(value, count)) continue;
    for (int i = 0; i < count; ++i) {
      const bool allowed =
          value[i] == check.may_be || (std::isnan(value[i]) && std::isnan(check.may_be));
      if (!std::isfinite(value[i]) && !allowed) reject(stage, check, i);
    }
  }
}

// Follows the bad value back, to the quantity that is missing or whose formula fails.
void Process::reject(int stage, const Check& check, int lane) const {
  const int node = check.node;
  const bool is_rule = std::isnan(check.may_be);
  const Stage& at = program_->at(stage);
  const char* fault = std::isnan(values_[node][lane]) ? "NaN (not a number)" : "infinite";
  std::string quantity;
  for (int source = node; source >= 0 && !is_rule;) {
    const Instruction& code = at.tape.code[source];
    if (code.op == Op::Quantity) quantity = at.quantities[code.index].name;
    if (given.rows() > 0 && !quantity.empty() &&
        (code.op == Op::Draw || code.op == Op::Simulated)) {
      throw MissingQuantity(
          fmt::format("'{}' is needed at stage {}, but is not given and would take a "
                      "new draw{}",
                      quantity, program_->names().stage_text(stage + skipped),
                      how_to_observe(at, given, quantity, lane)),
          lane);
    }
    source = -1;
    for (const int operand : {code.c, code.b, code.a}) {
      if (operand >= 0 && !std::isfinite(values_[operand][lane])) source = operand;
    }
  }
  std::string seen;
  const auto used = ancestors(at.tape, std::vector{Value::of_node(node)}, true);
  for (const Quantity& other : at.quantities) {
    if (used[other.node] == 0 || seen.size() > 200) continue;
    seen += fmt::format("{} {} = {:g}", seen.empty() ? ", where" : ",", other.name,
                        values_[other.node][lane]);
  }
  const std::string cause = is_rule ? "" : fmt::format(": the formula is {}", fault);
  throw InputError(fmt::format("{}{} at stage {}{}", check.where, cause,
                               program_->names().stage_text(stage + skipped), seen));
}

void Process::advance(int stage) {
  const auto& carry = program_->at(stage).carry;
  carried.resize(count_of(carry));
  for (int row = 0; row < count_of(carry); ++row) load(carry[row], values_, carried, row);
}

void Process::gather(int lane, double* out) const {
  for (int node = 0; node < values_.rows(); ++node) out[node] = values_[node][lane];
}

}  // namespace hedgerow::core
