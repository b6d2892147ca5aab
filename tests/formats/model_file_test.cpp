#include "formats/common/text.hpp"
#include "formats/read_model.hpp"
#include "formats/tables/cell_dates.hpp"
#include "formats/tables/cell_numbers.hpp"
#include "support/files.hpp"
#include "testing/files.hpp"
#include "testing/model_text.hpp"

namespace hedgerow::test {
namespace {

using namespace std::string_literals;
using Values = std::vector<double>;

TEST(Text, IsDecodedFromEveryEncoding) {
  const std::string expected = "é€\n😀\n";
  for (const std::string& bytes : {"\xEF\xBB\xBFé€\r\n😀\r\n"s, "é€\r😀\r\x1A"s, "\xE9\x80\r\r\n😀\n"s,
                                   "\xFF\xFE\xE9\0\xAC\x20\r\0\n\0\x3D\xD8\0\xDE\n\0"s,
                                   "\xFE\xFF\0\xE9\x20\xAC\0\n\xD8\x3D\xDE\0\0\n"s}) {
    EXPECT_EQ(core::decode_text(bytes, "f"), expected);
  }
  EXPECT_EQ(core::decode_text("a\0b\0"s, "f"), "ab");
  EXPECT_TRUE(
      refused([] { core::decode_text("PK\x03\x04...", "f.xlsx"); }, "save the sheet as CSV"));
}

TEST(Cells, NumbersInEverySpelling) {
  for (const char* cell : {"-1234.5", "-1,234.5", "−1 234.5", "(1'234.50)", "-$1,234.5", "1234.5-",
                           "-1.2345E+3", "-123450%"}) {
    EXPECT_EQ(core::parse_number(cell, '.'), -1234.5) << cell;
  }
  EXPECT_EQ(core::parse_number("1.234,5 €", ','), 1234.5);
  for (const char* cell : {"", "-", "1,23", "0,123", "1.2.3", "--1", "12 kg", "nan", "1e999"}) {
    EXPECT_FALSE(core::parse_number(cell, '.')) << cell;
  }
}

TEST(Cells, DatesInEverySpelling) {
  const auto read = [](const char* cell) {
    return core::parse_date(cell, core::DateOrder::MonthFirst);
  };
  for (const char* cell :
       {"2018-01-05", "2018/1/5", "5.1.2018", "1/5/18", "5-Jan-18", "Friday, January 5th, 2018"}) {
    EXPECT_EQ(read(cell), (core::Date{2018, 1, 5})) << cell;
  }
  for (const char* cell : {"1997-04", "Apr-97", "04/1997", "1997M04"}) {
    EXPECT_EQ(read(cell), (core::Date{1997, 4})) << cell;
  }
  EXPECT_EQ(read("1997-Q2"), (core::Date{.year = 1997, .month = 4, .quarter = true}));
  EXPECT_EQ(read("2018-01-05T13:00:00Z"), read("1/5/2018 1:00 PM"));
  EXPECT_EQ(core::date_from_number(43105), (core::Date{2018, 1, 5, 0}));
  for (const char* cell : {"2018-02-30", "JAN", "plant 3", "1-2"}) EXPECT_FALSE(read(cell)) << cell;
}

// The model in which the table's entries are the random quantities.
core::ModelFile with_table(const std::vector<std::string>& files, const std::string& options) {
  const auto folder = scratch_folder();
  std::string names;
  for (size_t i = 0; i < files.size(); ++i) {
    core::write_file(folder / (std::to_string(i) + ".csv"), files[i]);
    names += (i > 0 ? ", '" : "'") + std::to_string(i) + ".csv'";
  }
  if (files.size() > 1) names = "[" + names + "]";
  return model_with(1, "[parameters]\nd = { csv = " + names + options + " }\n[random]\nq = 'd'",
                    {.data_folder = folder});
}

// `last` is the name of the last entry, which shows the shape.
void expect_table(const std::vector<std::string>& files, const std::string& options,
                  const Values& values, const std::string& last) {
  const auto model = with_table(files, options);
  EXPECT_EQ(sample_quantities(*model.program, 1)[0][0], values) << files[0] << options;
  EXPECT_EQ(model.program->stages[0].quantities.back().name, last) << files[0] << options;
}

TEST(DataTable, ReadsOneTableAsPeopleSaveIt) {
  for (const char* file : {
           "1.5,2\n3,4000\n",
           "a,b\n1.5,2\n3,4000",
           "\xEF\xBB\xBF,0,1\r\n0,1.5,2\r\n1,3,4000\r\n",
           "YEAR;JAN;FEB\n1931;1,5;2\n1932;3;4.000\n",
           "year,1,2\n1931,1.5,2\n1932,3,4000\n",
           "0,LB,UB\n0,1.5,2\n1,3,4000\n",
           "x\t1.5\t2\ny\t3\t4000\n",
           "sep=|\nname|a|b\nx|1.5|2\ny|3|4000\n",
           "Demand, by region\n\nname,a,b\n,MW,MW\nx,1.5,2\n,,\ny,3,4000\nSource: ours\n",
           "Title,,,\n\"name\",\"a\",\"b\",\n\"x, \"\"1\"\"\", \"1.5\" ,2,\ny,3,\"4,000\",\n",
           "a,b\nx,1.5,2\ny,3,4000\n",
           "# a,b\n1.5,2\n3,4e3\n",
           "a,remarks,b,date\n3,checked,4000,2 Feb 2020\n1.5,,2,1 Jan 2020\n",
           "name,a,b\nx,1.5,2\ny,3,4000\nTotal,4.5,4002\n",
       }) {
    expect_table({file}, "", {1.5, 2, 3, 4000}, "q[2,2]");
  }
  for (const char* file : {"price\n1\n2\n3\n", "1,2,3\n", "week,price\n1,1\n2,2\n3,3\n"}) {
    expect_table({file}, "", {1, 2, 3}, "q[3]");
  }
  expect_table({"price\n1,5\n2\n"}, ", decimal = ','", {1.5, 2}, "q[2]");
  expect_table({"1  2\n 3\t4 \n"}, ", delimiter = ' '", {1, 2, 3, 4}, "q[2,2]");
}

TEST(DataTable, TellsAHeaderFromAFirstRowOfData) {
  expect_table({"2019,Jan,5.0\n2019,Feb,6.0\n"}, "", {2019, 5, 2019, 6}, "q[2,2]");
  for (const char* file :
       {"north,Jan,5\nnorth,Feb,6\n", "region,unit,2020\nnorth,MW,5\nsouth,MW,6\n"}) {
    expect_table({file}, "", {5, 6}, "q[2]");
  }
  expect_table({"coal,2000\ngas,500\n"}, "", {2000, 500}, "q[2]");
  expect_table({"x,1990,2010\ny,2005,1985\n"}, "", {1990, 2010, 2005, 1985}, "q[2,2]");
  for (const char* file : {"region,2010,2015,2020\nnorth,1,2,3\n", "region,2019,2020\nnorth,1,2\n",
                           "region,2020\nnorth,1\n", "north,coal,5\nsouth,gas,6\n"}) {
    EXPECT_TRUE(refused([&] { with_table({file}, ""); }, "0.csv:1: this row may be a header"))
        << file;
  }
  expect_table({"region,2019,2020\nnorth,1,2\n"}, ", header = true", {1, 2}, "q[1,2]");
}

TEST(DataTable, PicksByLabel) {
  const std::string file = "plant, Unit Cost ,UB,LB\nx,1,2,3\ny,4,5,6\nz,7,8,9\n";
  expect_table({file}, ", columns = 'unit_cost'", {1, 4, 7}, "q[3]");
  expect_table({file}, ", columns = ['LB', 'UB'], rows = 'Y'", {6, 5}, "q[2]");
  expect_table({file}, ", columns = 'UB', rows = 'z'", {8}, "q");
  expect_table({file}, ", columns = ['UB'], rows = { from = 'y' }", {5, 8}, "q[2,1]");
  expect_table({"year,a\n2001,1\n2002,2\n2003,3\n"}, ", rows = [2003, 2001]", {3, 1}, "q[2]");
  expect_table({"year,a\n2001,1\n"}, ", labels = false", {2001, 1}, "q[1,2]");
}

TEST(DataTable, OtherColumnsSettleTheDecimalMark) {
  const std::string load = ", columns = 'load'";
  expect_table({"date\tload\tprice\n2020-01-01\t1.234\t3,75\n"}, load, {1234}, "q[1]");
  expect_table({"load;price\n1.234;3.75\n"}, load, {1.234}, "q[1]");
  // They do not overrule the picked ones, and labels are no evidence.
  expect_table({"load;a;b\n1.5;3,75;1\n"}, load, {1.5}, "q[1]");
  expect_table({"load;a;b\n2;3,75;1.5\n"}, load, {2}, "q[1]");
  expect_table({"id;load\n1.1;1,234\n"}, load, {1.234}, "q[1]");
}

TEST(DataTable, PicksByDateInAnySpelling) {
  for (const char* file : {"d,p\n2020-01-31,1\n2020-02-01,2\n2020-02-29,3\n2020-03-01,4\n",
                           "d;p\n01.03.2020;4\n29.02.2020;3\n01.02.2020;2\n31.01.2020;1\n",
                           "d,p\n1/31/20,1\n2/1/20,2\n2/29/20,3\n3/1/20,4\n",
                           "date,p\n20200131,1\n20200201,2\n20200229,3\n20200301,4\n"}) {
    expect_table({file}, ", rows = { from = 2020-02-01, to = '2020-02' }", {2, 3}, "q[2]");
    expect_table({file}, ", rows = 2020-02-29", {3}, "q");
  }
  expect_table({"d,p\n01/02/2020,1\n02/03/2020,2\n"},
               ", dates = 'day first', rows = { to = '2020-02' }", {1}, "q[1]");
}

// A file of these labels, whose column p counts the rows from 1.
std::string series(const std::vector<std::string>& labels, const std::string& headings = "date") {
  std::string file = headings + ",p\n";
  for (size_t i = 0; i < labels.size(); ++i) file += labels[i] + "," + std::to_string(i + 1) + "\n";
  return file;
}

void expect_rows(const std::string& file, const Values& rows, const std::string& options = "") {
  expect_table({file}, ", columns = 'p'" + options, rows, "q[" + std::to_string(rows.size()) + "]");
}

::testing::AssertionResult refuses(const std::string& file, const std::string& words,
                                   const std::string& options = "") {
  return refused([&] { with_table({file}, options); }, words) << " for " << file;
}

TEST(DataTable, PutsDatesInOrderOfTimeInAnySpelling) {
  for (const auto& labels : std::vector<std::vector<std::string>>{
           {"Jan 30", "Jan 31", "Feb 01", "Feb 02"},
           {"24-Dec", "31-Dec", "07-Jan", "14-Jan"},
           {"Jan 30", "Jan 31", "Feb 1", "Feb 2"},
           {"Nov-18", "Dec-18", "Jan-19", "Feb-19"},
           {"20-01-30", "20-01-31", "20-02-01", "20-02-02"},
           {"97-11-01", "97-12-01", "98-01-01", "98-02-01"},
           {"30-01-20", "31-01-20", "01-02-20", "02-02-20"},
           {"20200130", "20200131", "20200201", "20200202"},
           {"201911", "201912", "202001", "202002"},
           {"43860", "43861", "43862", "43863"},
       }) {
    expect_rows(series(labels), {1, 2, 3, 4});
    expect_rows(series({labels.rbegin(), labels.rend()}), {4, 3, 2, 1});
  }
  expect_rows(series({"Mar-20", "Jan-20", "Feb-20"}), {2, 3, 1});
  expect_rows(series({"43862", "43861", "43860"}, "id"), {1, 2, 3});
  expect_rows(series({"43862", "43861", "43860"}, "id"), {2, 1}, ", rows = { from = 2020-01-31 }");
}

TEST(DataTable, YearsThatRunBackAreTurnedRound) {
  expect_rows(series({"2021", "2020", "2019"}, "id"), {3, 2, 1});
  expect_rows(series({"2021", "2015", "2010"}, "Year"), {3, 2, 1});
  expect_rows(series({"2021", "2020", "2019"}, "year"), {2, 1}, ", rows = { from = 2020 }");
  expect_rows(series({"2021,1", "2021,2", "2020,1", "2020,2"}, "year,month"), {3, 4, 1, 2});
  expect_rows(series({"2021,2", "2021,1", "2020,2", "2020,1"}, "year,month"), {4, 3, 2, 1});
  expect_rows(series({"2021.0", "2020.0", "2019.0"}, "year"), {3, 2, 1});
  expect_rows("year;p\n2021,0;1,0\n2020,0;2,0\n", {2, 1});
  expect_rows(series({"2021.5", "2020.5"}, "year"), {1, 2});
  expect_rows(series({"2000", "1950", "1900"}, "id"), {1, 2, 3});
  expect_rows(series({"1976", "2003", "1990"}, "year"), {1, 2, 3});
  expect_table({series({"2020", "2021"}, "year"), series({"2021", "2020"}, "year")}, "",
               {1, 2, 2, 1}, "q[2,2]");
}

TEST(DataTable, DatesOverTheColumnsAreInOrderOfTimeToo) {
  const std::string file = "name,2020-03,2020-02,2020-01,remark\nx,3,2,1,dry\ny,6,5,4,wet\n";
  expect_table({file}, "", {1, 2, 3, 4, 5, 6}, "q[2,3]");
  expect_table({file}, ", columns = { from = 'Feb 2020' }", {2, 3, 5, 6}, "q[2,2]");
  expect_table({file}, ", columns = 'March 2020'", {3, 6}, "q[2]");
  expect_table({"month,2021,2020\n1,2,1\n2,4,3\n"}, "", {1, 2, 3, 4}, "q[2,2]");
  expect_table({"month,2021,2020\n1,2,1\n2,4,3\n"}, ", columns = 'Month'", {1, 2}, "q[2]");
}

TEST(DataTable, PicksAmongDatesWithAShortYearOrNone) {
  expect_rows(series({"Jan 30", "Jan 31", "Feb 01"}), {2, 3}, ", rows = { from = 'Jan 31' }");
  const std::string days = series({"20-01-30", "20-01-31", "20-02-01"});
  expect_rows(days, {1, 2}, ", rows = { to = '2020-01' }");
  expect_rows(days, {2, 3}, ", rows = { from = '20-01-31' }");
  expect_rows(series({"31/12/18", "31/12/19", "31/12/20"}), {2, 3}, ", rows = { from = 2019 }");
  const std::string months = series({"19-11-01", "19-12-01", "20-01-01"});
  EXPECT_TRUE(refuses(months, "or \"year first\""));
  expect_rows(months, {1, 2, 3}, ", dates = 'year first'");
  EXPECT_TRUE(
      refuses(series({"20-01-05", "20-01-06"}), "are ambiguous", ", rows = { to = 2020-01-05 }"));
  EXPECT_TRUE(refuses(series({"Jan 01", "Jan 02", "Feb 01"}), "may have a day or a year"));
  EXPECT_TRUE(refuses(series({"03/01/2020", "01/02/2020", "02/01/2020"}), "are ambiguous"));
}

TEST(DataTable, AQuarterHasThreeMonths) {
  const std::string file =
      series({"2019-12-31", "2020-01-01", "2020-04-01", "2020-06-30", "2020-07-01"});
  expect_rows(file, {2, 3, 4}, ", rows = { from = '2020-Q1', to = '2020-Q2' }");
  EXPECT_TRUE(refuses(file, "has 2 rows '2020-Q2'", ", rows = '2020-Q2'"));
  expect_rows(series({"2020Q1", "2020Q2", "2020Q3"}), {1, 2}, ", rows = { to = 'Q2 2020' }");
}

TEST(DataTable, ABrokenDateIsNamedWhereTheRowsMustMove) {
  for (const std::string broken : {"", "2020-02-30"}) {
    const std::string file = series({"2020-03-02", "2020-03-01", broken, "2020-02-28"});
    EXPECT_TRUE(refuses(file, "0.csv:4: '" + broken + "' is not a date"));
    expect_rows(file, {4, 1}, ", rows = ['2020-02-28', '2020-03-02']");
    expect_rows(series({"2020-02-28", broken, "2020-03-01", "2020-03-02"}), {1, 2, 3, 4});
  }
  EXPECT_TRUE(refuses("p,day\n1,2020-03-02\n2,NA\n3,2020-02-28\n", "'NA' is not a date",
                      ", columns = 'p'"));
  expect_rows(series({"Jan 30", "Jan 31", "", "Feb 02"}), {1, 2, 3, 4});
}

TEST(DataTable, TheHoursOfADayRunForward) {
  for (const std::string unit : {"", ":00"}) {
    const auto file = [&](const std::string& a, const std::string& b) {
      return series({"2020-01-02," + a + unit, "2020-01-02," + b + unit, "2020-01-01," + a + unit,
                     "2020-01-01," + b + unit},
                    "date,hour");
    };
    expect_rows(file("1", "2"), {3, 4, 1, 2});
    expect_rows(file("2", "1"), {4, 3, 2, 1});
    EXPECT_TRUE(with_table({file("2", "1")}, ", columns = 'p'").warnings.empty());
  }
  expect_rows(
      series({"2020-10-25 03:00", "2020-10-25 02:30", "2020-10-25 02:00", "2020-10-25 02:30",
              "2020-10-25 02:00", "2020-10-24 23:30", "2020-10-24 23:00"}),
      {7, 6, 5, 4, 3, 2, 1});
  const auto model = with_table({series({"2020-01-02", "2020-01-02", "2020-01-01"})}, "");
  EXPECT_NE(model.warnings.at(0).find("read from the bottom up"), std::string::npos);
}

TEST(DataTable, WarnsOfNumbersThatMayBeDatesRunningBack) {
  for (const std::string& file :
       {series({"43862", "43861", "43860"}, "id"), "name,202003,202002,202001\nx,1,2,3\n"s}) {
    const auto model = with_table({file}, ", header = true");
    EXPECT_EQ(sample_quantities(*model.program, 1)[0][0], (Values{1, 2, 3}));
    EXPECT_NE(model.warnings.at(0).find("may be dates with the latest first"), std::string::npos);
  }
  for (const std::string& file :
       {series({"43860", "43861"}, "id"), series({"43861", "43860"}), series({"9", "8"}, "id")}) {
    EXPECT_TRUE(with_table({file}, "").warnings.empty()) << file;
  }
}

TEST(DataTable, AsksWhetherARowOfNumberedDatesIsTheHeader) {
  for (const char* first :
       {"43905,43876,43845", "43845,43852,43859", "201912,202001,202002", "43833,43836,43837"}) {
    EXPECT_TRUE(refused([&] { with_table({"region,"s + first + "\nnorth,1,2,3\n"}, ""); },
                        "say header = true or header = false"));
  }
  expect_table({"south,43000,44000,45000\nnorth,1,2,3\n"}, "", {43000, 44000, 45000, 1, 2, 3},
               "q[2,3]");
}

TEST(DataTable, WarnsOfASkippedMonthEnd) {
  const auto model = with_table(
      {series({"2020-01-31", "2020-02-28", "2020-03-31", "2020-05-29", "2020-06-30"})}, "");
  EXPECT_NE(model.warnings.at(0).find("a month is missing after 2020-03-31"), std::string::npos);
}

TEST(DataTable, StackedFilesThatStartApartAreNotPairedByPosition) {
  const std::vector files = {series({"2020-01-01", "2020-01-01", "2020-01-02", "2020-01-02"}),
                             series({"2020-01-02", "2020-01-02", "2020-01-03", "2020-01-03"})};
  EXPECT_TRUE(refused([&] { with_table(files, ""); }, "labels that come more than once"));
  expect_table(files, ", rows = { from = 2020-01-02, to = 2020-01-02 }", {3, 4, 1, 2}, "q[2,2]");
  expect_table({series({"Jan 30", "Jan 31"}), series({"Jan 31", "Feb 01"})},
               ", drop_incomplete = true", {2, 1}, "q[2,1]");
}

TEST(DataTable, StacksFilesByLabelAndDropsIncompleteRowsEverywhere) {
  expect_table({"year,a,b\n1,1,2\n2,3,4\n3,5,6\n4,7,8\n", "year,b,a\n3,60,50\n2,NA,30\n1,20,10\n"},
               ", drop_incomplete = true", {1, 2, 5, 6, 10, 20, 50, 60}, "q[2,2,2]");
  const auto model = with_table({"month,p\n2020-01,1\n2020-02,2\n2020-03,3\n2020-04,4\n2020-05,5\n"
                                 "2020-06,\n2020-07,7\n"},
                                ", drop_incomplete = true");
  EXPECT_NE(model.warnings.at(0).find("a month is missing after 2020-05"), std::string::npos);
}

TEST(DataTable, RefusesWhatIsMissingOrAmbiguous) {
  const std::vector<std::tuple<std::vector<std::string>, std::string, std::string>> cases = {
      {{"a,b\n1,\n3,4\n"}, "", "0.csv:2: the value in column 'b' is missing"},
      {{"a,b\n1,2\n3\n5,6\n"}, "", "0.csv:3: the value in column 'b' is missing"},
      {{"a,b\n1,x\n3,4\n"}, "", "0.csv:2: 'x' in column 'b' is not a number"},
      {{"a\n#DIV/0!\n3\n"}, ", drop_incomplete = true", "is not a number"},
      {{"a,b\n1,2\n3,4,5\n"}, "", "the row has 3 cells"},
      {{"a;b\n1.234;2\n"}, "", "'1.234' is ambiguous"},
      {{"a,b\n\"1,234\",2\n"}, "", "'1,234' is ambiguous"},
      {{"a;b\n1.5;2,5\n"}, "", "has a decimal comma, but"},
      {{"price\n1,5\n2,5\n"}, "", "one column with decimal commas"},
      {{"x,1,2,3\ny,5,5,5\n"}, "", "may be a header or data"},
      {{"d,p\n01/02/2020,1\n02/03/2020,2\n"}, ", rows = { to = '2020-02' }", "are ambiguous"},
      {{"a,\"b\n1,2\n"}, "", "a quote is never closed"},
      {{"price,b\n1,2\n"}, ", columns = 'prise'", "did you mean 'price'?"},
      {{"a,a\n1,2\n"}, ", columns = 'a'", "has 2 columns 'a'"},
      {{"year,a\n1,1\n2,2\n", "year,a\n1,1\n3,3\n"}, "", "have different rows"},
      {{""}, "", "the file is empty"},
  };
  for (const auto& one : cases) {
    EXPECT_TRUE(refused([&] { with_table(std::get<0>(one), std::get<1>(one)); }, std::get<2>(one)));
  }
  EXPECT_TRUE(refused([] { model_with(1, "[parameters]\nd = { csv = 'absent.csv' }"); },
                      "m.toml:3: parameters.d.csv: there is no file absent.csv"));
}

TEST(ModelFile, ItsTextHoldsTheDataAndTheOverrides) {
  const auto folder = scratch_folder();
  core::write_file(folder / "d.csv", "a,b\n0.1,1e-300\n-2,inf\n");
  core::write_file(folder / "m.toml", R"toml(
stages = "n"
[parameters]
n = 1
"σ" = 2
d = { csv = "d.csv" }
[random.q]
value = """[σ * d[1, 1],  # "quoted" \\
            d[1, 2], t]"""
[variables]
x = { lower = 0, upper = "d[2, 2]" }
[objective]
minimize = ["x", { term = "x", stages = "last" }])toml");
  const auto model = core::read_model(folder / "m.toml", {{{{"n", "5"}, {"n", "1 + 1"}}}});
  const auto again = core::parse_model_file(model.text, "saved", {.may_read_files = false});
  EXPECT_EQ(again.text, model.text);
  EXPECT_EQ(sample_quantities(*again.program, 1), (Sample{{{0.2, 1e-300, 1}, {0.2, 1e-300, 2}}}));
  EXPECT_EQ(core::parse_model_file(model.text, "saved", {{{"n", "3"}}}).program->horizon(), 3);
  EXPECT_TRUE(refused([&] { core::read_model(folder / "m.toml", {{.may_read_files = false}}); },
                      "must hold its data itself"));
}

TEST(ModelFile, WrongFilesAndOverridesAreRefused) {
  const std::string parameters = "[parameters]\nsigma = 1";
  EXPECT_TRUE(refused(
      [&] {
        model_with(1, parameters, {{{"sigam", "2"}}});
      },
      "did you mean 'sigma'?"));
  EXPECT_TRUE(refused([&] { model_with(1, parameters, {{{"sigma", "1,5"}}}); }, "with a point"));
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"[parameter]", "m.toml:2: parameter: unknown key 'parameter'; did you mean 'parameters'?"},
      {"[parameters]\na = 1 + 1", "m.toml:3: not valid TOML at \"a = 1 + 1\""},
      {"[parameters]\na = “1”", "use straight quotes"},
      {"[parameters]\na = -\"é\"", "m.toml:3: not valid TOML"},
      {"[parameters]\na = \"\"\"\\\n é\"\"\"", "é"},
      {"[parameters]\nx = 1", "'x' is declared twice"},
      {"[parameters]\nt = 1", "t is the stage's number"},
      {"[parameters]\na-b = 1", "cannot be a name"},
      {"[parameters]\na = 't'", "belongs in [definitions]"},
      {"[parameters]\na = [[1, 2], [3]]", "must have one shape"},
      {"[parameters]\na = nan", "is NaN"},
      {"[parameters]\na = 2020-01-05", "m.toml:3: parameters.a: 2020-01-05 is a date"},
      {"[parameters]\na = [1, 2020-01-05]", "2020-01-05 is a date"},
      {"version = 2", "model files of version 1"},
  };
  for (const auto& one : cases) EXPECT_TRUE(refused([&] { model_with(1, one.first); }, one.second));
}

}  // namespace
}  // namespace hedgerow::test
