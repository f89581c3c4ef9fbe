// Runs the model again whenever a slider moves. Long work is done in slices, and given up at last.
const [SLICE_MS, MOST_MS] = [80, 15000];
const status = document.getElementById("status");
const sliders = all(".slider").map((element, index) => {
  const [box, range] = all("input", element);
  const { value, ...rest } = PAGE.sliders[index];
  const ends = [range.min, range.max];
  return { ...rest, element, box, range, ends, written: value, value, moved: false };
});
let timer;
for (const run of PAGE.runs) {
  const last = Math.max(PAGE.end - run.offset, 0);
  const length = Math.ceil((last / run.every) * (1 - 1e-11));
  run.rows = [...Array.from({ length }, (_, i) => +(i * run.every).toPrecision(15)), last];
  run.batch = { ...PAGE.runs[0].batch, ...run.batch };
}

function showSlider(slider, withBox = true) {
  const { range, box, value, ends } = slider;
  if (withBox) box.value = +value.toPrecision(slider.moved ? 15 : 6);
  if (Number.isNaN(value)) return;
  [range.min, range.max] = [Math.min(ends[0], value), Math.max(ends[1], value)];
  range.value = value;
  const date = slider.isTime ? dateOf(value) : "";
  range.setAttribute("aria-valuetext", date || number(value, 6));
  slider.element.querySelector("time").textContent = date;
  slider.element.classList.toggle("moved", slider.moved);
}

// NaN for what has no reading or two, such as 1,500.
function typed(slider) {
  const text = slider.box.value.trim();
  if (slider.isTime && /^\d{4}-\d\d-\d\d$/.test(text)) {
    const t = (Date.parse(text) - Date.parse(PAGE.start)) / DAY;
    return dateOf(t) === text ? t : NaN;
  }
  const parts = text.replace(/%$/, "/100").split("/");
  const [part, ...below] = parts.map((x) => (/\d/.test(x) ? Number(x) : NaN));
  const value = below.length > 1 ? NaN : part / (below[0] ?? 1);
  return isFinite(value) ? value : NaN;
}

function* solveAll() {
  const given = sliders.flatMap(({ inputs: [value, moved], ...slider }) => {
    return [[value, [slider.value]], ...(moved ? [[moved, [+slider.moved]]] : [])];
  });
  const results = new Map();
  for (const run of PAGE.runs) {
    const result = yield* solve(run.batch, [...given, [NAMES.times, [...run.rows, INF]]]);
    const times = result.failure ? undefined : run.rows.map((t) => t + run.offset);
    results.set(run.name, { ...run, ...result, times });
  }
  return results;
}

function showMetrics() {
  const baseline = shown.get(PAGE.runs[0].name).metrics;
  for (const cell of all("td[data-name]")) {
    const { name, run } = cell.dataset;
    const { metrics, offset } = shown.get(run);
    const value = metrics?.get(name) ?? null;
    const isMoment = PAGE.moments.includes(name);
    const [figure, date, difference] = cell.children;
    figure.textContent = metrics && value === null && isMoment ? "never" : number(value);
    figure.dataset.value = value ?? "";
    const common = isMoment && value !== null ? value + offset : value;
    date.textContent = isMoment && value !== null ? dateOf(common) : "";
    const text = change(baseline?.get(name) ?? null, common, isMoment);
    if (difference) difference.textContent = text === "0" ? "no change" : text;
  }
}

function show(results, problem) {
  shown = results ?? new Map(PAGE.runs.map((run) => [run.name, run]));
  const further = shown.get(PAGE.runs[0].name).further ?? [];
  const followers = new Map(further.map((value, i) => [PAGE.followers[i], value]));
  for (const slider of sliders.filter((x) => !x.moved && followers.has(x.address))) {
    slider.value = followers.get(slider.address);
    showSlider(slider);
  }
  showMetrics();
  all(".chart").forEach((chart) => drawChart(chart, followers));
  all("[data-policy]").forEach(drawSpans);
  const messages = new Map();
  for (const { name, failure, doubts = [], end, offset } of shown.values()) {
    const own = failure ? [`no result, because ${failure}`] : doubts.map((x) => `the run ${x}`);
    if (end + offset > PAGE.end * (1 + 1e-9)) own.push("the run goes on past the end of the charts");
    for (const text of own) messages.set(text, [...(messages.get(text) ?? []), name]);
  }
  const lines = [...messages].map(([text, runs]) => {
    const isGeneral = runs.length === shown.size;
    return isGeneral ? `With these values: ${text}.` : `In ${runs.join(", ")}: ${text}.`;
  });
  status.textContent = problem ?? lines.join(" ");
}

function update() {
  clearTimeout(timer);
  document.body.classList.toggle("moved", sliders.some((slider) => slider.moved));
  const unread = sliders.find((slider) => Number.isNaN(slider.value));
  if (unread) return show(null, `${unread.address} needs a number, like 0.25 or 1/7.`);
  const work = solveAll();
  let spent = 0;
  (function slice() {
    const began = performance.now();
    let step;
    do step = work.next();
    while (!step.done && performance.now() - began < SLICE_MS);
    if (step.done) return show(step.value);
    if (!spent) show(null, "Working…");
    spent += performance.now() - began;
    if (spent < MOST_MS) timer = setTimeout(slice);
    else show(null, "These values take too long for a page. Try them with seir run --set.");
  })();
}

function move(slider, value, withBox) {
  Object.assign(slider, { value, moved: true });
  showSlider(slider, withBox);
  update();
}

for (const slider of sliders) {
  const { range, box, ends } = slider;
  range.disabled = box.disabled = false;
  range.oninput = ({ isTrusted }) => {
    // A hand gets round values: whole days, and 0.31 in place of 0.3127.
    const fine = 10 ** Math.floor(Math.log10((ends[1] - ends[0]) / 100));
    const grain = slider.isTime && PAGE.start && fine === 0.1 ? 1 : fine;
    const steps = (+range.value - slider.value) / grain;
    const round = Math.abs(steps) > 0.5 ? Math.round : steps > 0 ? Math.ceil : Math.floor;
    const near = +(round(range.value / grain) * grain).toPrecision(12);
    const isEnd = range.value === range.min || range.value === range.max;
    const within = Math.min(Math.max(near, range.min), range.max);
    move(slider, isTrusted && !isEnd ? within : +range.value, true);
  };
  box.oninput = box.onchange = () => {
    if (!slider.moved || !Object.is(typed(slider), slider.value)) move(slider, typed(slider), false);
  };
  showSlider(slider);
}

const reset = document.getElementById("reset");
reset.disabled = false;
reset.onclick = () => {
  for (const slider of sliders) {
    showSlider(Object.assign(slider, { value: slider.written, moved: false }));
  }
  update();
};
update();
