// Draws the charts of charts.py again from new results, and reads values off them.
const [WIDTH, HEIGHT] = PAGE.size;
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const across = (t) => ((t * WIDTH) / PAGE.end).toFixed(1);
// By run: `times` and `series`. A run that failed has neither.
let shown = new Map();

const valuesOf = ({ dataset }) => shown.get(dataset.run)?.series?.get(dataset.series) ?? [];

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

function valueTicks(rows) {
  let [low, high] = [0, 0];
  for (const row of rows) {
    for (const x of row) {
      if (x < low && isFinite(x)) low = x;
      if (x > high && isFinite(x)) high = x;
    }
  }
  if (low >= -1e-6 * high) low = 0;
  const step = roundStep((high - low > 1e-300 ? high - low : 1) / 5);
  const first = Math.floor(low / step);
  const count = Math.max(Math.ceil(high / step - 1e-6) - first, 1);
  return Array.from({ length: count + 1 }, (_, i) => step * (first + i));
}

function outline(values) {
  const size = Math.max(Math.floor(values.length / 600), 1);
  const rows = new Set();
  for (let first = 0; first < values.length; first += size) {
    let [low, high] = [first, first];
    for (let i = first + 1; i < first + size; i++) {
      if (values[i] < values[low]) low = i;
      if (values[i] > values[high]) high = i;
    }
    rows.add(Math.min(low, high)).add(Math.max(low, high));
  }
  return [...new Set([0, ...rows, values.length - 1])].filter((i) => isFinite(values[i]));
}

function drawChart(chart, limits) {
  const [curves, levels] = [all("[data-series]", chart), all("[data-level]", chart)];
  const heights = levels.map(({ dataset }) => limits.get(dataset.level) ?? +dataset.value);
  const ticks = valueTicks([...curves.map(valuesOf), heights]);
  const down = (x) => ((HEIGHT * (ticks.at(-1) - x)) / (ticks.at(-1) - ticks[0])).toFixed(1);
  const labels = ticks.map((tick) => {
    const line = document.createElement("span");
    line.appendChild(document.createElement("i")).textContent = number(tick, 6);
    return line;
  });
  chart.querySelector(".grid").replaceChildren(...labels.reverse());
  for (const curve of curves) {
    const times = shown.get(curve.dataset.run)?.times;
    const values = valuesOf(curve);
    const points = outline(values).map((i) => `${across(times[i])} ${down(values[i])}`);
    curve.setAttribute("d", points.length ? `M${points.join(" ")}` : "");
  }
  levels.forEach((level, i) => level.setAttribute("d", `M0 ${down(heights[i])}H${WIDTH}`));
  all(".keys i", chart).forEach((key, i) => (key.textContent = number(heights[i])));
  readOff(chart, chart.moment);
}

function drawSpans(path) {
  const run = shown.get(path.dataset.run);
  const spans = [];
  for (const { name, action, t } of run.events ?? []) {
    if (name !== path.dataset.policy) continue;
    const lasts = run.lasting.includes(name);
    if (action === "start" && spans.at(-1)?.[1] !== run.end) spans.push([t, lasts ? run.end : t]);
    if (action === "end" && lasts && spans.length) spans.at(-1)[1] = t;
  }
  const boxes = spans.map((span) => span.map((t) => across(t + run.offset)));
  path.setAttribute("d", boxes.map(([a, b]) => `M${a} -50H${b}V1050H${a}Z`).join(""));
}

function nearest(times, t) {
  const after = times.findIndex((each) => each >= t);
  if (after < 0) return times.length - 1;
  return after > 0 && t - times[after - 1] < times[after] - t ? after - 1 : after;
}

// Puts the values at the row nearest to `t` in the chart's keys; or clears them.
function readOff(chart, t) {
  const curves = all("[data-series]", chart);
  const timesOf = (curve) => shown.get(curve.dataset.run)?.times;
  const rows = curves.map(timesOf).find(Boolean);
  const at = (chart.moment = t === undefined || !rows ? undefined : rows[nearest(rows, t)]);
  chart.classList.toggle("read", at !== undefined);
  chart.querySelector("time").textContent = at === undefined ? "" : timeText(at);
  chart.querySelector(".cursor").style.left = `${(100 * at) / PAGE.end}%`;
  all(".keys b", chart).forEach((key, i) => {
    const row = timesOf(curves[i])?.indexOf(at);
    key.textContent = at === undefined ? "" : number(valuesOf(curves[i])[row] ?? null);
  });
}

for (const chart of all(".chart")) {
  const plot = chart.querySelector(".plot");
  plot.tabIndex = 0;
  plot.onpointermove = plot.onpointerdown = ({ clientX }) => {
    const { left, width } = plot.getBoundingClientRect();
    readOff(chart, ((clientX - left) / width) * PAGE.end);
  };
  plot.onmouseleave = plot.onblur = () => readOff(chart, undefined);
  plot.onkeydown = (event) => {
    const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const rows = [...shown.values()].find((run) => run.times)?.times;
    if (!way || !rows) return;
    event.preventDefault();
    const row = nearest(rows, chart.moment ?? 0) + way * Math.ceil(rows.length / 100);
    readOff(chart, rows[Math.min(Math.max(row, 0), rows.length - 1)]);
  };
}

function showRecorded() {
  shown = new Map(PAGE.runs.map((run) => [run.name, { ...run, series: new Map(run.series) }]));
}
