// Takes one run of an exported batch from start to end, as driver.py and batch.py do.
// It is a generator that yields between calls, so that the caller can pause it or give it up.
const built = [];

function execute(program, memory) {
  built[program.code] ??= PROGRAMS[program.code]();
  built[program.code](program.names.map((name) => memory.get(name)));
}

function* onePass(batch, given, pass) {
  const memory = new Map(batch.sizes.map(([name, size]) => [name, zeros(size)]));
  for (const [name, values] of [...batch.inputs, ...given, [NAMES.pass, [pass]]]) {
    memory.set(name, Float64Array.from(values));
  }
  for (const [, buffer] of batch.series) {
    memory.set(buffer, zeros(memory.get(NAMES.times).length).fill(NaN));
  }
  const read = (name) => memory.get(name)[0];
  const events = [];
  execute(batch.start, memory);
  while (read(NAMES.status) < STATUS.DONE) {
    if (read(NAMES.status) === STATUS.SWITCHING) {
      const before = batch.events.map(({ count }) => read(count));
      execute(batch.switch, memory);
      const due = batch.events.filter(({ count }, index) => read(count) > before[index]);
      events.push(...due.map((event) => ({ ...event, t: read(NAMES.time) })));
    }
    if (read(NAMES.status) === STATUS.STEPPING) {
      const stiff = read(NAMES.stiff) > 0;
      const slides = batch.slides.some((name) => memory.get(name).some(Boolean)); // in any group
      execute(batch.advance.find((form) => form.stiff === stiff && form.slides === slides), memory);
    }
    yield;
  }
  return { memory, events, read };
}

function* allPasses(batch, given) {
  const first = yield* onePass(batch, given, 0);
  for (const [pass, results] of batch.passes) {
    if (first.read(NAMES.status) !== STATUS.DONE) break;
    const further = yield* onePass(batch, given, pass);
    if (further.read(NAMES.status) !== STATUS.DONE) return further;
    for (const name of results) first.memory.set(name, further.memory.get(name));
  }
  return first;
}

function evaluate(program, memory) {
  execute(program, memory);
  return program.results.map((name) => memory.get(name)[0]);
}

// `given` has pairs of a name and its values. Gives `failure`, or the results.
function* solve(batch, given) {
  let moments = batch.deferred.map(() => INF);
  let run;
  for (let round = 0; ; round++) {
    run = yield* allPasses(batch, [...given, ...batch.deferred.map((n, i) => [n, [moments[i]]])]);
    const found = evaluate(batch.moments, run.memory);
    if (round === moments.length || found.every((x, i) => Object.is(x, moments[i]))) break;
    moments = found;
  }
  const { memory, events, read } = run;
  if (read(NAMES.status) !== STATUS.DONE) {
    const causes = batch.causes[read(NAMES.status)];
    const isSlow = [STATUS.TOO_MANY_STEPS, STATUS.STALLED].includes(read(NAMES.status));
    return { failure: entry(causes, read(NAMES.failedOn)), t: read(NAMES.time), isSlow };
  }
  const flipsOften = batch.tight && read(NAMES.flips) > batch.tight.flips;
  if (flipsOften) {
    const tight = yield* solve({ ...batch, tight: null }, [...given, batch.tight.given]);
    if (!tight.isSlow) return tight; // or else the first result stands, with a warning
  }
  const results = evaluate(batch.results, memory);
  const metrics = new Map();
  for (const [index, name] of batch.metrics.entries()) {
    const [value, mayBeNull] = results.slice(2 * index);
    if (!isFinite(value) && !mayBeNull) return { failure: batch.causes[STATUS.BAD_METRIC][index] };
    metrics.set(name, isFinite(value) ? value : null);
  }
  const doubts = batch.doubts.filter(({ name, above, below }) => {
    return read(name) > above && read(name) < below;
  });
  return {
    metrics,
    events,
    end: read(NAMES.end),
    series: new Map(batch.series.map(([name, buffer]) => [name, memory.get(buffer).slice(0, -1)])),
    further: evaluate(batch.further, memory),
    doubts: [...doubts, ...(flipsOften ? [batch.tight] : [])].map(({ text }) => text),
  };
}
