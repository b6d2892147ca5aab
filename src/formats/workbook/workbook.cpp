#include "formats/workbook/workbook.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <vector>

#include "formats/common/text.hpp"
#include "formats/foreign_formats.hpp"
#include "formats/workbook/worksheet.hpp"
#include "language/errors.hpp"
#include "language/limits.hpp"

namespace hedgerow::core {
namespace {

// Sheets, parts or formats. Excel allows 65,490 styles.
constexpr std::size_t kMaxListed = 100'000;

void limit_list(const Package& package, std::size_t size) {
  if (size > kMaxListed) {
    package.fail(
        fmt::format("it has more than the limit of {} sheets, parts or styles", kMaxListed));
  }
}

// The parts that one part refers to.
struct Relationships final : XmlHandler {
  Relationships(Package& archive, const std::string& part)
      : package(archive), folder(part.substr(0, part.rfind('/') + 1)) {
    archive.read(folder + "_rels/" + part.substr(folder.size()) + ".rels", *this);
  }

  void open(std::string_view element, Attributes attributes) override {
    if (element != "Relationship") return;
    const std::string target(attributes["Target"]);
    const std::string_view type = attributes["Type"];
    const std::string part = target.starts_with('/') ? target.substr(1) : folder + target;
    by_id[std::string(attributes["Id"])] = part;
    by_type[std::string(type.substr(type.rfind('/') + 1))] = part;
    limit_list(package, by_id.size() + by_type.size());
  }

  const Package& package;
  std::string folder;
  std::map<std::string, std::string> by_id, by_type;
};

struct SheetList final : XmlHandler {
  struct Entry {
    std::string name, id;
    bool visible = true;
  };

  explicit SheetList(const Package& archive) : package(archive) {}

  void open(std::string_view element, Attributes attributes) override {
    if (element == "workbookPr" && !attributes["date1904"].empty()) {
      from_1904 = attributes["date1904"] == "1" || attributes["date1904"] == "true";
    }
    if (element != "sheet") return;
    sheets.push_back({std::string(attributes["name"]), std::string(attributes["id"]),
                      attributes["state"].empty() || attributes["state"] == "visible"});
    limit_list(package, sheets.size());
  }

  const Entry& choose(const std::optional<std::string>& name) const {
    std::vector<std::string> names;
    std::vector<const Entry*> found;
    for (const Entry& sheet : sheets) {
      names.push_back(sheet.name);
      if (name ? lower_case(trim(sheet.name)) == lower_case(trim(*name)) : sheet.visible) {
        found.push_back(&sheet);
      }
      if (sheet.name == name) return sheet;
    }
    if (found.size() == 1) return *found[0];
    package.fail(
        name ? fmt::format("there is no sheet '{}'; it has {}", excerpt(*name), listing(names))
             : fmt::format("say which `sheet` to read; it has {}", listing(names)));
  }

  const Package& package;
  std::vector<Entry> sheets;
  bool from_1904 = false;
};

struct SharedStrings final : XmlHandler {
  SharedStrings(const Package& archive, std::vector<std::string>& out)
      : package(archive), strings(out) {}

  void open(std::string_view element, Attributes /*attributes*/) override {
    if (element == "si") strings.emplace_back();
    if (std::ssize(strings) > 2 * kMaxArrayEntries) {
      package.fail(fmt::format("it has more than the limit of {} texts", 2 * kMaxArrayEntries));
    }
    phonetic = phonetic || element == "rPh";
    in_text = element == "t" && !phonetic && !strings.empty();
  }
  void close(std::string_view element) override {
    phonetic = phonetic && element != "rPh";
    in_text = false;
  }
  void text(std::string_view piece) override {
    if (in_text) strings.back() += piece;
  }

  const Package& package;
  std::vector<std::string>& strings;
  bool in_text = false;
  bool phonetic = false;  // a guide to pronunciation, which is no part of the text
};

struct CellStyles final : XmlHandler {
  CellStyles(const Package& archive, std::vector<CellFormat>& out)
      : package(archive), formats(out) {}

  void open(std::string_view element, Attributes attributes) override {
    const int id = leading_number(attributes["numFmtId"]);
    if (element == "numFmt") coded.try_emplace(id, coded_format(attributes["formatCode"]));
    of_cells = of_cells || element == "cellXfs";
    if (element == "xf" && of_cells)
      formats.push_back(coded.contains(id) ? coded[id] : built_in_format(id));
    limit_list(package, coded.size() + formats.size());
  }
  void close(std::string_view element) override { of_cells = of_cells && element != "cellXfs"; }

  const Package& package;
  std::vector<CellFormat>& formats;
  std::map<int, CellFormat> coded;
  bool of_cells = false;
};

void require_zip(std::string_view bytes, const std::string& source) {
  if (bytes.starts_with("PK")) return;
  if (bytes.starts_with("\xD0\xCF\x11\xE0")) {
    throw InputError(
        source +
        ": this is an .xls workbook, or one with a password; save it as .xlsx without one");
  }
  const auto format = marked_format(bytes);
  throw InputError(
      format ? fmt::format("{}: this is {}, and not an .xlsx workbook", source, *format)
             : source + ": this is not an .xlsx workbook; a table in text is read with `csv`");
}

}  // namespace

SheetText read_workbook_sheet(std::string_view bytes, const std::string& source,
                              const SheetChoice& choice) {
  require_zip(bytes, source);
  Package package(bytes, source, choice.unpacked_limit);
  const std::string main = Relationships(package, "").by_type["officeDocument"];
  SheetList list(package);
  if (!main.ends_with(".xml") || !package.read(main, list) || list.sheets.empty()) {
    package.fail("this is a zip archive, but no .xlsx workbook; unpack it, or save it as .xlsx");
  }
  const SheetList::Entry& sheet = list.choose(choice.name);
  Relationships parts(package, main);
  WorkbookTables tables{.from_1904 = list.from_1904, .decimal_mark = choice.decimal_mark};
  SharedStrings strings(package, tables.strings);
  if (parts.by_type.contains("sharedStrings"))
    package.read(parts.by_type["sharedStrings"], strings);
  CellStyles styles(package, tables.formats);
  if (parts.by_type.contains("styles") && !package.read(parts.by_type["styles"], styles)) {
    package.fail("the workbook is damaged: its styles, which tell dates from numbers, are missing");
  }
  std::string text = worksheet_text(package, parts.by_id[sheet.id], tables);
  if (text.empty()) package.fail(fmt::format("the sheet '{}' is empty", excerpt(sheet.name)));
  return {sheet.name, std::move(text)};
}

}  // namespace hedgerow::core
