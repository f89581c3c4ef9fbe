// What the programs of javascript.py call on. Each gives what the NumPy executor gives.
const { abs, exp, log, sqrt, sin, cos, tanh, atan, floor, min, max } = Math;
const INF = Infinity;
const zeros = (size) => new Float64Array(size);
const pow = (x, y) => (abs(x) === 1 && (x > 0 || abs(y) === INF) ? 1 : x ** y);
const share = (part, all) => (part === 0 ? 0 : part / all);
const raised = (x, slack) => x * (x > 0 ? 1 + slack : 1 - slack);
const clamp = (index, length) => (index < length ? max(floor(index), 0) : length - 1);
const entry = (table, index) => table[clamp(index, table.length)];

function whole(x) {
  const below = floor(x);
  return below + (x > below && below + 1 <= raised(x, TIE));
}

// For each element of a shape, its place in an array with these strides.
function indices(shape, strides, first) {
  let places = [first];
  shape.forEach((size, axis) => {
    places = places.flatMap((at) => Array.from({ length: size }, (_, i) => at + i * strides[axis]));
  });
  return Int32Array.from(places);
}

function store(buffer, row, values) {
  buffer.set(values, clamp(row, buffer.length / values.length) * values.length);
}

function place(out, row, values, where) {
  for (let i = 0; i < where.length; i++) out[row * where.length + i] = values[where[i]];
}

function total(out, values, where) {
  out.fill(0);
  for (let i = 0; i < values.length; i++) out[where[i]] += values[i];
}

function largest(out, values, where) {
  out.fill(-INF);
  for (let i = 0; i < values.length; i++) out[where[i]] = max(out[where[i]], values[i]);
}

function mix(out, matrix, values, inMatrix, inValues, matrixStep, valuesStep, columns) {
  for (let i = 0; i < out.length; i++) {
    let sum = 0;
    for (let j = 0; j < columns; j++) {
      sum += matrix[inMatrix[i] + j * matrixStep] * values[inValues[i] + j * valuesStep];
    }
    out[i] = sum;
  }
}
