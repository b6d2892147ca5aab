#include "formats/path_file/table_writer.hpp"

#include <charconv>
#include <cmath>
#include <utility>

#include "formats/tables/csv.hpp"

namespace hedgerow::core {

TableWriter::TableWriter(const std::filesystem::path& path, const Naming& naming,
                         std::span<const std::string> headings, std::vector<std::string> labels)
    : file_(path),
      naming_(naming),
      labels_(std::move(labels)),
      dated_(!naming.dates.empty() && naming.array_of("date") == nullptr) {
  std::string header = dated_ ? "path,stage,date" : "path,stage";
  for (const std::string& heading : headings) header += "," + csv_cell(heading);
  file_.write(header + '\n');
}

void TableWriter::add(std::int64_t path, int stage, std::span<const double> cells) {
  if (std::exchange(block_, path / kLanes) != path / kLanes) flush();
  std::string& out = rows_[path % kLanes];
  out += labels_.empty() ? std::to_string(path + 1) : csv_cell(labels_[path]);
  out += "," + std::to_string(stage + 1);
  if (dated_) out += "," + naming_.date(stage);
  for (const double value : cells) {
    out += ',';
    if (std::isnan(value)) continue;
    std::array<char, 32> text;  // the shortest that reads back as the same number
    out.append(text.data(), std::to_chars(text.data(), text.data() + text.size(), value + 0.0).ptr);
  }
  out += '\n';
}

void TableWriter::flush() {
  for (std::string& rows : rows_) {
    file_.write(rows);
    rows.clear();
  }
}

void TableWriter::commit() {
  flush();
  file_.commit();
}

}  // namespace hedgerow::core
