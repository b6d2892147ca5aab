#include "formats/model_file/horizon.hpp"

#include "language/array.hpp"
#include "language/errors.hpp"
#include "model/cycle.hpp"

namespace hedgerow::core {

void cut_to_horizon(ModelFile& file, int horizon, const std::string& source) {
  const Program& program = *file.program;
  if (!program.cycle) {
    throw InputError(fmt::format(
        "{}: a model file has `stages`, and takes no horizon unless it has `repeat_from`", source));
  }
  at_place(source, [&] {
    to_whole_number(horizon, "the horizon", 1, kMaxModelStages);
    Budget budget;
    for (int t = 0; t < horizon; ++t) {
      const Stage& stage = program.at(t);
      budget.keep(count_of(stage.tape.code) + count_of(stage.columns) + count_of(stage.rows));
    }
  });
  file.program = std::make_shared<const Program>(unrolled(program, horizon));
  file.text.clear();
  file.entries.clear();
  if (file.held_out && count_of(file.held_out->stages) < horizon) file.held_out.reset();
}

}  // namespace hedgerow::core
