// Runs in the browser, after uPlot: draws each chart that chart.ts described.

const FONT = "12px system-ui, sans-serif";
/** Steps between ticks, in seconds, that a clock would show. */
const TIME_STEPS = [
  ...[0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30],
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * 60),
  ...[1, 2, 3, 6, 12, 24, 48, 96, 240, 720, 2400].map((hours) => hours * 3600),
];
/** A log axis has no 0. This is the shortest time that is measured, in milliseconds. */
const LOG_FLOOR = 0.001;

const digits = (value, most) => value.toLocaleString("en-US", { maximumSignificantDigits: most });
const amount = (value) =>
  Math.abs(value) >= 100 ? Math.round(value).toLocaleString("en-US") : digits(value, 3);
const brief = (value) =>
  value >= 1e6
    ? `${digits(value / 1e6, 4)}M`
    : value >= 1e4
    ? `${digits(value / 1e3, 4)}k`
    : digits(value, 4);

function time(ms, most) {
  if (ms === 0) return "0";
  if (Math.abs(ms) < 0.9995) return `${digits(ms * 1000, most)}µs`;
  return Math.abs(ms) < 999.5 ? `${digits(ms, most)}ms` : `${digits(ms / 1000, most)}s`;
}

function elapsed(seconds) {
  if (seconds < 60) return `${digits(seconds, 3)}s`;
  const whole = Math.round(seconds);
  return [[Math.floor(whole / 3600), "h"], [Math.floor(whole / 60) % 60, "m"], [whole % 60, "s"]]
    .filter(([count]) => count > 0).map((part) => part.join("")).join("");
}

const percentile = (nines) => `p${Number((100 - 100 / 10 ** nines).toFixed(Math.floor(nines)))}`;
const percent = (value) => `${digits(value, 3)}%`;

/** How each unit is written on an axis, and under the cursor. */
const UNITS = {
  ms: { tick: (ms) => time(ms, 4), exact: (ms) => time(ms, 3) },
  count: { tick: brief, exact: amount },
  perSecond: { tick: (value) => `${brief(value)}/s`, exact: (value) => `${amount(value)}/s` },
  percent: { tick: percent, exact: percent },
  elapsed: { tick: elapsed, exact: elapsed },
  nines: { tick: percentile, exact: percentile },
};

const colourOf = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

/** The lowest and highest of the data and of the rules on an axis. */
function extent(spec, axis, min, max) {
  const rules = spec.rules.filter((rule) => rule.axis === axis).map(({ value }) => value);
  const values = [min, max, ...rules].filter((value) => value !== null);
  return values.length === 0 ? [1, 1] : [Math.min(...values), Math.max(...values)];
}

function xRange(spec) {
  const [min, max] = extent(spec, "x", spec.x.values[0], spec.x.values.at(-1));
  if (spec.x.log) return [Math.max(min, LOG_FLOOR) / 1.15, max * 1.15];
  const margin = ["elapsed", "nines"].includes(spec.x.unit) ? 1 : 1.04;
  return [0, max * margin || 1];
}

function yRange(spec, dataMin, dataMax) {
  const [min, max] = extent(spec, "y", dataMin, dataMax);
  if (spec.y.log) return [Math.max(min, LOG_FLOOR) / 1.5, Math.max(max, LOG_FLOOR) * 1.8];
  return [Math.min(0, min * 1.1), Math.max(0, max * 1.12) || 1];
}

/** The finest round numbers of which at most `most` fall in the range. */
function logTicks(min, max, most) {
  const ladders = [[1, 1.5, 2, 3, 5, 7], [1, 2, 5], [1, 3], [1]].map((factors) => {
    const ticks = [];
    for (let power = Math.floor(Math.log10(min)); power <= Math.log10(max); power++) {
      ticks.push(...factors.map((factor) => Number(`${factor}e${power}`)));
    }
    return ticks.filter((tick) => tick >= min && tick <= max);
  });
  return ladders.find((ticks) => ticks.length <= most) ?? ladders.at(-1);
}

function axisOptions({ unit, log }, isX) {
  const options = {
    font: FONT,
    stroke: () => colourOf("muted"),
    grid: { show: !isX || unit === "nines", stroke: () => colourOf("grid"), width: 1 },
    ticks: { show: isX, stroke: () => colourOf("line"), width: 1, size: 4 },
    size: isX ? 26 : 58,
    gap: isX ? 4 : 8,
    space: isX ? 64 : 36,
    filter: (_, ticks) => ticks,
    values: (_, ticks) => ticks.map(UNITS[unit].tick),
  };
  if (log) options.splits = (_plot, _axis, min, max) => logTicks(min, max, isX ? 5 : 7);
  if (unit === "elapsed") options.incrs = TIME_STEPS;
  if (unit === "count") options.incrs = logTicks(1, 1e12, 40);
  if (unit === "nines") options.splits = () => [Math.log10(2), 1, 2, 3, 4];
  return options;
}

function seriesOptions({ colour, style, values, marks }) {
  const dotted = style === "dots" || style === "points";
  const isAlone = (i) =>
    values[i] !== null && (values[i - 1] ?? null) === null &&
    (values[i + 1] ?? null) === null;
  return {
    stroke: () => colourOf(colour),
    fill: style === "area" ? () => `${colourOf(colour)}22` : undefined,
    width: style === "dashed" ? 1.5 : 2,
    dash: style === "dashed" ? [5, 4].map((length) => length * devicePixelRatio) : undefined,
    paths: style === "points" ? () => null : undefined,
    spanGaps: dotted || marks !== undefined,
    points: {
      show: dotted && !marks,
      // A value between two gaps has no line, and would not show without its point.
      filter: (_plot, _series, all) => all || marks ? null : [...values.keys()].filter(isAlone),
      size: 6,
      fill: () => colourOf(colour),
    },
  };
}

function drawRules(plot, { rules }) {
  const { ctx, bbox: { left, top, width, height } } = plot;
  const px = devicePixelRatio;
  for (const { axis, value, label, colour = "grey" } of rules) {
    const { min, max } = plot.scales[axis];
    if (value < min || value > max) continue;
    const at = Math.round(plot.valToPos(value, axis, true));
    ctx.save();
    ctx.strokeStyle = ctx.fillStyle = colourOf(colour);
    ctx.lineWidth = px;
    ctx.setLineDash([3 * px, 3 * px]);
    ctx.beginPath();
    ctx.moveTo(...axis === "x" ? [at, top] : [left, at]);
    ctx.lineTo(...axis === "x" ? [at, top + height] : [left + width, at]);
    ctx.stroke();

    const leftward = axis === "x" && at > left + width / 2;
    const place = axis === "x"
      ? [at + (leftward ? -6 : 6) * px, top + 11 * px]
      : [left + 6 * px, at - 5 * px];
    ctx.font = FONT.replace("12", 12 * px);
    ctx.textAlign = leftward ? "right" : "left";
    ctx.textBaseline = "alphabetic";
    // A rim in the card's colour keeps the label legible over a line.
    ctx.setLineDash([]);
    ctx.lineJoin = "round";
    ctx.lineWidth = 4 * px;
    ctx.strokeStyle = colourOf("card");
    ctx.strokeText(label, ...place);
    ctx.fillText(label, ...place);
    ctx.restore();
  }
}

function drawMarks(plot, { series }) {
  const { ctx, data, scales } = plot;
  const size = 4.5 * devicePixelRatio;
  series.forEach(({ marks = [] }, s) =>
    marks.forEach((mark, i) => {
      const [xValue, yValue] = [data[0][i], data[s + 1][i]];
      if (!mark || yValue === null || !plot.series[s + 1].show) return;
      if (xValue < scales.x.min || xValue > scales.x.max) return;
      const [x, y] = [plot.valToPos(xValue, "x", true), plot.valToPos(yValue, "y", true)];
      ctx.save();
      ctx.strokeStyle = ctx.fillStyle = colourOf(mark === "pass" ? "good" : "bad");
      ctx.lineWidth = size / 1.8;
      ctx.lineCap = "round";
      ctx.setLineDash([]);
      ctx.beginPath();
      if (mark === "pass") {
        ctx.arc(x, y, size, 0, 2 * Math.PI);
        ctx.fill();
      } else {
        for (const slope of [size, -size]) {
          ctx.moveTo(x - size, y - slope);
          ctx.lineTo(x + size, y + slope);
        }
        ctx.stroke();
      }
      ctx.restore();
    })
  );
}

function showValues(plot, spec, tip) {
  const { idx, left } = plot.cursor;
  tip.hidden = (idx ?? null) === null || left < 0;
  if (tip.hidden) return;
  const rows = spec.series
    .filter(({ values }, s) => plot.series[s + 1].show && values[idx] !== null)
    .flatMap(({ label, colour, values }) => [
      element("span", `key ${colour}`, label),
      element("b", "", UNITS[spec.y.unit].exact(values[idx])),
    ]);
  tip.replaceChildren(element("p", "", UNITS[spec.x.unit].exact(spec.x.values[idx])), ...rows);
  const room = plot.over.clientWidth - tip.offsetWidth;
  tip.style.left = `${left + 12 <= room ? left + 12 : Math.max(0, left - 12 - tip.offsetWidth)}px`;
}

function makePlot(holder, spec, shown) {
  const tip = Object.assign(element("div", "tip"), { hidden: true });
  const onScale = (values, { log }) =>
    values.map((value) => log && value !== null ? Math.max(value, LOG_FLOOR) : value);
  const xs = onScale(spec.x.values, spec.x);
  const options = {
    width: holder.clientWidth,
    height: spec.height ?? 220,
    padding: [8, spec.x.unit === "nines" ? 24 : 16, 0, 0],
    legend: { show: false },
    cursor: { y: false, sync: spec.group ? { key: spec.group } : undefined },
    scales: {
      x: {
        time: false,
        distr: spec.x.log ? 3 : 1,
        range: (_, min, max) =>
          xs.length === 1 || (min === xs[0] && max === xs.at(-1)) ? xRange(spec) : [min, max],
      },
      y: { distr: spec.y.log ? 3 : 1, range: (_, min, max) => yRange(spec, min, max) },
    },
    axes: [
      { ...axisOptions(spec.x, true), label: spec.x.label, labelFont: FONT, labelSize: 20 },
      axisOptions(spec.y, false),
    ],
    series: [{}, ...spec.series.map((each, s) => ({ ...seriesOptions(each), show: shown[s] }))],
    hooks: {
      draw: [(plot) => drawRules(plot, spec), (plot) => drawMarks(plot, spec)],
      setCursor: [(plot) => showValues(plot, spec, tip)],
    },
  };
  const data = [xs, ...spec.series.map(({ values }) => onScale(values, spec.y))];
  const plot = new uPlot(options, data, holder);
  plot.over.append(tip);
  return plot;
}

/** Flips a toggle button, and gives its new state. */
function toggle(button) {
  const on = button.getAttribute("aria-pressed") !== "true";
  button.setAttribute("aria-pressed", on);
  return on;
}

for (const figure of document.querySelectorAll(".chart")) {
  figure.classList.add("drawn");
  const spec = JSON.parse(figure.querySelector("script").textContent);
  const holder = figure.querySelector(".plot");
  const shown = spec.series.map(() => true);
  let plot = makePlot(holder, spec, shown);

  figure.querySelectorAll("button.key").forEach((key, s) => {
    key.onclick = () => plot.setSeries(s + 1, { show: shown[s] = toggle(key) });
  });
  figure.querySelector("button.log")?.addEventListener("click", ({ target }) => {
    spec.y.log = toggle(target);
    plot.destroy();
    plot = makePlot(holder, spec, shown);
  });
  new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: plot.height }))
    .observe(holder);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => plot.redraw(false));
}
