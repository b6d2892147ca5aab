"""The report, as the command writes it and as a browser lays it out."""

import html
import json
import os
import re
import shutil
import subprocess
from html.parser import HTMLParser

import numpy as np
import pytest

QUICK = ["--method", "paper", "--trees", 3, "--scenarios", 20, "--selection-paths", 512]
# The constraints leave one policy, so every chart has a known answer. `noise` explains nothing.
FORCED = """
stages = 8
[random]
noise = "normal(0, 1)"
rain = "uniform(0, 10)"
[variables]
flow = {}
level = { initial = 0 }
[constraints]
fill = "level == prev(level) + rain"
drain = "flow == rain + 0.5 * prev(level)"
[objective]
maximize = "rain + 0 * flow"
"""
LARGE = """
stages = 200
[random]
demand = "uniform(0, 1) * range(1, 30)"
[variables]
sales = { size = 30, lower = 0, upper = "demand" }
[objective]
maximize = "sum(sales)"
"""
# Again one policy. Sales are uniform on (0, 3000) and (0, 6000), and rent is paid two stages later.
NAMED = """
name = "Two shops"
stages = 30
calendar = { start = 2027-01-04, step = "STEP" }
[sets]
site = ["north", "south"]
[random]
demand = { over = "site", value = "uniform(0, [3000, 6000])", unit = "kg" }
[variables]
sales = { over = "site", lower = "demand", upper = "demand", initial = 0, unit = "kg" }
[objective]
maximize = ["2 * sum(sales) - prev(sales, 2)['north']", { name = "Rent", term = -500 }]
discount = 0.99
unit = "EUR"
"""
ODD_NAME = "<img src=x onerror=\"alert('&amp;')\">{0}"


class Page(HTMLParser):
    """A report whose elements all close in order."""

    def __init__(self, path):
        super().__init__()
        self.source = path.read_text()
        self.open, self.tags, self.attributes, self.text = [], set(), set(), ""
        self.feed(self.source)
        assert not self.open
        assert not re.search(r"\b(nan|inf)\b", self.source)
        assert not self.tags & {"script", "img", "link", "iframe", "object"}
        assert not self.attributes & {"src", "style", "onerror"}

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}
        if tag not in ("meta", "br"):
            self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.text += data

    def sections(self):
        return re.findall(r'<section id="(\w+)"', self.source)

    def figure(self, section, title):
        part = self.source.split(f'<section id="{section}"')[1].split("</section>")[0]
        return re.search(rf"(?s)<figcaption>{re.escape(title)} .*?</figure>", part)[0]


def points(figure, style):
    """Of a path, on the chart's square of side 1000, whose y runs down."""
    data = re.search(f'class="{style}" d="(.*?)"', figure)[1]
    return np.array(re.findall(r"\d+", data), float).reshape(-1, 2)


def heights(figure, style):
    """Of a path, as a reader would take them off the axis."""
    ticks = np.array(re.findall(r'<text x="-6" y="([\d.]+)%".*?>(.*?)<', figure), float)
    return np.polyval(np.polyfit(10 * ticks[:, 0], ticks[:, 1], 1), points(figure, style)[:, 1])


@pytest.fixture(scope="module")
def forced(module_cli):
    module_cli.write("forced.toml", FORCED)
    options = [*QUICK, "-o", "forced.policy", "--report", "forced.html"]
    result = module_cli.json("solve", "forced.toml", *options)
    return result, Page(module_cli.folder / "forced.html")


@pytest.fixture(scope="module")
def large(module_cli):
    module_cli.write("large.toml", LARGE)
    sizes = ["--trees", 1, "--scenarios", 2, "--selection-paths", 32, "--test-paths", 64]
    sizes += ["--kernel", "nearest", "--features", "compact", "--prior", "zero"]
    module_cli("solve", "large.toml", "--method", "paper", *sizes, "--report", "large.html")
    return Page(module_cli.folder / "large.html")


@pytest.fixture(scope="module")
def named(module_cli):
    """By the calendar's step."""
    sizes = ["--method", "paper", "--trees", 1, "--scenarios", 5, "--selection-paths", 32]
    pages = {}
    for step in ("1 week", "5 hours"):
        module_cli.write("named.toml", NAMED.replace("STEP", step))
        module_cli("solve", "named.toml", *sizes, "--test-paths", 64, "-o", "named.policy")
        result = module_cli.json("simulate", "named.policy", "--paths", 4000, "--report", "n.html")
        pages[step] = result, Page(module_cli.folder / "n.html")
    return pages


def number(text):
    return float(text.replace(",", ""))


def test_the_guarantee_is_set_against_single_outcomes(named):
    result, page = named["1 week"]
    found = re.search(
        r"no floor for a single outcome: (\d+)% of the paths end below ([\d,.]+) EUR, "
        r"and 1 in 20 ends below ([\d,.]+) EUR",
        page.text,
    )
    share, guarantee, bad = map(number, found.groups())
    assert 45 <= share <= 52 and guarantee == pytest.approx(result["guarantee"], rel=1e-5)
    weights = 0.99 ** np.arange(30)
    north = 2 * weights - np.append(weights[2:], [0, 0])
    deviation = np.sqrt(((3000 * north) ** 2 + (6000 * 2 * weights) ** 2).sum() / 12)
    assert bad == pytest.approx(result["value"] - 1.645 * deviation, abs=0.1 * deviation)


def test_the_objective_is_shown_by_term(named):
    part = named["1 week"][1].source.split('<section id="terms"')[1].split("</section>")[0]
    rows = re.findall(r'<tr><td>(.*?)</td><td class="number">(.*?)<', part)
    means = {html.unescape(name): number(mean) for name, mean in rows}
    weights = 0.99 ** np.arange(30)
    expected = {
        "2 * sum(sales)": 9000 * weights.sum(),
        "-prev(sales, 2)['north']": -1500 * weights[2:].sum(),
        "Rent": -500 * weights.sum(),
    }
    assert means.pop("<b>total</b>") == pytest.approx(sum(means.values()), abs=2)
    assert means == pytest.approx(expected, rel=0.01)


def test_it_has_the_name_the_labels_the_units_and_the_dates(named):
    page = named["1 week"][1]
    assert "<h1>Two shops</h1>" in page.source and "from 2027-01-04 to 2027-07-26" in page.text
    figure = page.figure("stages", "sales[north]")
    assert "in kg" in figure and ">2027-01-04<" in figure and ">2,000<" in figure


def test_the_answer_comes_first_with_the_figures_of_the_result(forced):
    result, page = forced
    assert page.sections() == [
        "answer",
        "outcomes",
        "terms",
        "stages",
        "policy",
        "race",
        "tree",
        "repeat",
    ]
    assert f"mean total is {result['value']:.6g}." in page.text
    assert f"true mean is {result['guarantee']:.6g} or more" in page.text
    assert "depends on what is observed at stage 1" in page.text
    assert "hedgerow solve forced.toml --method paper" in page.text


def test_fans_show_the_true_quantiles(forced):
    rain = forced[1].figure("stages", "rain")
    assert heights(rain, "outer c0") == pytest.approx([0.5] * 8 + [9.5] * 8, abs=0.15)
    assert heights(rain, "inner") == pytest.approx([2.5] * 8 + [7.5] * 8, abs=0.25)
    total = forced[1].figure("stages", "Running total")
    assert heights(total, "mean") == pytest.approx(5 * np.arange(1, 9), abs=0.5)


def test_a_map_has_the_features_that_matter_and_rises_with_both(forced):
    figure = forced[1].figure("policy", "flow")
    assert ">rain<" in figure and "prev(level)<" in figure
    low, high = (points(figure, f"cells h{level}").mean(axis=0) for level in (1, 7))
    assert high[0] > low[0] + 300 and high[1] < low[1] - 300


def test_threads_do_not_change_it(forced, module_cli):
    def report(threads):
        module_cli("simulate", "forced.policy", "--threads", threads, "--report", "again.html")
        return Page(module_cli.folder / "again.html").source.replace(f"--threads {threads}", "")

    assert report(1) == report(2)


def test_an_exact_solution_says_what_to_do_now(cli, examples):
    result = cli.json("solve", examples / "clearance.toml", "--report", "out.html")
    page = Page(cli.folder / "out.html")
    assert "is exactly 19,700." in page.text
    for name, value in result["first_stage"].items():
        assert f"<dt>{name}</dt><dd>{value:,.6g}</dd>" in page.source


def test_a_candidate_that_never_raced_is_not_called_infeasible(cli, root):
    """Only SDDP trains here, and each round's cuts replace the last round's."""
    result = cli.json("solve", root / "tests" / "endless" / "backlog.toml", "--report", "out.html")
    assert len(result["history"]) > 1
    assert "with infeasible paths" not in Page(cli.folder / "out.html").text


def test_infeasible_paths_take_the_place_of_the_value(cli):
    cli.write("model.toml", FORCED.replace("flow = {}", "flow = { upper = 100 }"))
    cli("solve", "model.toml", *QUICK, "-o", "model.policy")
    rains = {"dry": 1, ODD_NAME.replace('"', '""'): 500}
    rows = [f'"{path}",{t},0,{rain}' for path, rain in rains.items() for t in range(1, 9)]
    cli.write("paths.csv", "\n".join(["path,stage,noise,rain", *rows]))
    cli("simulate", "model.policy", "--replay", "paths.csv", "--report", "out.html", status=1)
    text = Page(cli.folder / "out.html").text
    assert "no feasible decision on 1 of 2 replayed paths" in text
    assert f"Path {ODD_NAME} fails at stage 1" in text
    assert "Guarantee" not in text


def test_a_comparison_names_the_better_policy_as_text(cli, examples):
    cli("solve", examples / "assembly.toml", "--method", "paper", "--branching", 3, "-o", ODD_NAME)
    cli("compare", ODD_NAME, "--baseline", "two-stage", "--paths", 300, "--report", "out.html")
    page = Page(cli.folder / "out.html")
    assert f"{ODD_NAME} has the best mean total" in page.text
    assert "it is better than two-stage" in page.text


def test_names_from_other_formats_stay_text(cli, root):
    name = '<b>"x"&y</b>'
    source = (root / "tests/formats/samples/orchard.sof.json").read_text()
    cli.write("odd.sof.json", source.replace('"after"', json.dumps(name)))
    cli("solve", "odd.sof.json", "--report", "out.html")
    page = Page(cli.folder / "out.html")
    assert name in page.text and name not in page.source


def test_a_large_model_gives_a_small_file(large):
    assert len(large.source) < 300_000
    assert "sum(sales)" in large.text and "sales[30]" in large.text
    assert "leaves out 44 other values" in large.text


# Lays each report out in a frame of each width, and lists what is wrong with it.
INSPECTOR = """
<body><pre id="faults"></pre>%s<script>
onload = () => {
  const found = [];
  let charts = 0;
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, say = fault => found.push(`${frame.width}: ${fault}`);
    if (page.documentElement.scrollWidth > frame.width) say("scrolls sideways");
    for (const figure of page.querySelectorAll("figure")) {
      const box = figure.getBoundingClientRect();
      const plot = figure.querySelector("svg").getBoundingClientRect();
      const shapes = [...figure.querySelectorAll("path")].map(p => p.getBoundingClientRect());
      const bands = [...figure.querySelectorAll(".cells")].map(p => p.getBoundingClientRect());
      const mapped = bands.reduce((width, band) => width + band.width, 0);
      if (Math.max(mapped, ...shapes.map(shape => shape.width)) > plot.width / 4) ++charts;
      else say(`${figure.firstChild.textContent} is empty`);
      const labels = [...figure.querySelectorAll("text")].filter(text => text.textContent);
      labels.forEach((label, k) => {
        const a = label.getBoundingClientRect();
        if (a.left < box.left - 1 || a.right > box.right + 1) say(`${label.textContent} is cut`);
        for (const other of labels.slice(0, k)) {
          const b = other.getBoundingClientRect();
          if (a.left < b.right && b.left < a.right && a.top + 2 < b.bottom && b.top + 2 < a.bottom)
            say(`${label.textContent} covers ${other.textContent}`);
        }
      });
    }
  }
  faults.textContent = JSON.stringify({charts, found});
};
</script>
"""


def test_a_browser_lays_it_out_in_wide_and_narrow_windows(forced, large, named, tmp_path):
    browser = shutil.which(os.environ.get("HEDGEROW_BROWSER", "chromium"))
    if not browser:
        pytest.skip("no chromium on PATH, and no $HEDGEROW_BROWSER")
    pages, widths = (forced[1], large, *(page for _, page in named.values())), (340, 760, 1400)
    frames = [
        f'<iframe width="{width}" srcdoc="{html.escape(page.source)}"></iframe>'
        for page in pages
        for width in widths
    ]
    inspector = tmp_path / "inspector.html"
    inspector.write_text('<meta charset="utf-8">' + INSPECTOR % "".join(frames))
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update"
    if os.geteuid() == 0:
        flags += " --no-sandbox"
    words = [browser, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", inspector.as_uri()]
    dom = subprocess.run(words, capture_output=True, text=True, timeout=300, check=True).stdout
    seen = json.loads(html.unescape(re.search(r'<pre id="faults">(.*?)</pre>', dom)[1]))
    assert seen["found"] == []
    assert seen["charts"] == len(widths) * sum(page.source.count("<figure>") for page in pages)
