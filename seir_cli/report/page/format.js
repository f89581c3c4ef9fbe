// Numbers and dates in words, as formatting.py writes them.
const DAY = 86400000;
const formats = [];

function number(x, digits = 4) {
  if (x === null || Number.isNaN(x)) return "-";
  if (x === 0 || !isFinite(x)) return String(x).replace("Infinity", "inf");
  const [mantissa, power] = x.toExponential(digits - 1).split("e").map(Number);
  if (power < -4 || power >= 15) return `${mantissa}e${power}`;
  const decimals = Math.max(0, digits - 1 - power);
  formats[decimals] ??= new Intl.NumberFormat("en-US", {
    maximumFractionDigits: decimals,
    roundingMode: "halfEven",
  });
  return formats[decimals].format(x.toFixed(80)); // the exact value decides a tie, as in Python
}

function change(base, value, isMoment) {
  if (base === null || value === null) return "-";
  if (Math.abs(value - base) <= 1e-8 * Math.abs(base)) return "0";
  const sign = value > base ? "+" : "";
  if (isMoment || base === 0) return sign + number(value - base);
  if (value / base >= 10) return `${number(value / base, 3)} times`;
  const percent = (100 * (value - base)) / Math.abs(base);
  const digits = [3, 4, 5, 6].find((n) => number(Math.abs(percent), n) !== "100") ?? 3;
  return `${sign}${number(percent, digits)}%`;
}

function dateOf(t) {
  const date = new Date(Date.parse(PAGE.start) + Math.floor(t + 1e-9) * DAY);
  return PAGE.start && !isNaN(date) ? date.toISOString().slice(0, 10) : "";
}

const timeText = (t) => dateOf(t) || `${PAGE.unit} ${number(t)}`;
