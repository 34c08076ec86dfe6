// Draws the figures that the server leaves in the page as JSON. plotly.js is loaded only where there is one.
const DAY_FIRST = { moduleType: "locale", name: "en-GB", dictionary: {}, format: { dayMonth: "%-d %b", dayMonthYear: "%-d %b %Y" } };
const CONFIG = {
  locale: DAY_FIRST.name,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["sendChartToCloud", "select2d", "lasso2d", "zoomIn2d", "zoomOut2d"],
};
const LEGEND_ROWS_PX = 60;
const NARROW_PX = 440;
const LONG_NAME = 18; // characters
const TWO_LINES_PX = 34;
const touch = matchMedia("(pointer: coarse)").matches;
let library;

function plotly() {
  library ??= new Promise((onload, onerror) => {
    if (window.Plotly) return onload(); // a report holds it
    const src = new URL("../plotly/plotly.min.js", import.meta.url);
    document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
  }).then(() => Plotly.register(DAY_FIRST));
  return library;
}

// Drawn anew rather than stretched: Plotly only ever widens a map's ranges, so it would shrink at each turn of a phone.
const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    if (target.clientWidth && Math.abs(target.clientWidth - target.layout.width) > 1) plot(target).catch(reportError);
  }
});

// Printing does not wait for the observer, so the page takes the paper's width here and all is fitted to it.
addEventListener("beforeprint", () => {
  document.documentElement.classList.add("printing");
  for (const chart of document.querySelectorAll(".chart[data-drawn]")) plot(chart).catch(reportError);
  for (const table of document.querySelectorAll(".table-wrap > table")) {
    table.style.zoom = Math.min(1, table.parentElement.clientWidth / table.offsetWidth);
  }
});
addEventListener("afterprint", () => {
  document.documentElement.classList.remove("printing");
  for (const table of document.querySelectorAll(".table-wrap > table")) table.style.zoom = "";
});

// The values of a clicked point that the chart turns into choices, or null if the point has none.
function chosen(event, names) {
  const values = event.points.map((point) => point.customdata).find((data) => data != null && data !== "");
  if (values === undefined) return null;
  const list = typeof values === "object" ? Array.from(values) : [values];
  return names.slice(0, list.length).map((name, position) => [name, unescaped(String(list[position]))]);
}

// The inverse of `escaped` in apps/kit/figures.py.
function unescaped(text) {
  const plain = { "<br>": "\n", "&lt;": "<", "&gt;": ">", "&amp;": "&" };
  return text.replace(/<br>|&(lt|gt|amp);/g, (entity) => plain[entity]);
}

function described(chart) {
  return JSON.parse(chart.parentElement.nextElementSibling.textContent);
}

// Long names beside the bars go on two lines, each broken at the space nearest its middle.
function foldedNames(data) {
  const names = data.flatMap((trace) => (Array.isArray(trace.y) ? trace.y : [])).filter((name) => name?.length > LONG_NAME);
  return Object.fromEntries(names.map((name) => {
    const spaces = [...name.matchAll(/ /g)].map((space) => space.index);
    const [at] = spaces.sort((one, other) => Math.abs(2 * one - name.length) - Math.abs(2 * other - name.length));
    return [name, at && !name.includes("<br>") ? `${name.slice(0, at)}<br>${name.slice(at + 1)}` : name];
  }));
}

async function plot(chart) {
  const { data, layout } = described(chart);
  const frame = chart.parentElement;
  const narrow = frame.clientWidth < NARROW_PX;
  chart.style.minWidth = `${(narrow && layout.meta?.phone_width) || 0}px`;
  const width = (layout.width = chart.clientWidth);
  // A map keeps its proportions, so on a phone most of its height would be blank.
  if (layout.yaxis?.scaleanchor) layout.height = Math.min(layout.height, Math.round(1.3 * width));
  if (narrow && layout.yaxis?.type === "category") {
    layout.yaxis.labelalias = foldedNames(data);
    const rows = new Set(data.flatMap((trace) => trace.y)).size;
    if (Object.keys(layout.yaxis.labelalias).length) layout.height = Math.max(layout.height, 110 + TWO_LINES_PX * rows);
  }
  // A waterfall's bars reach both edges, so on a phone its amounts would run into the names.
  for (const trace of data) if (narrow && trace.type === "waterfall") trace.textposition = "none";
  if (touch) layout.dragmode = false; // so that a finger scrolls the page; the toolbar, which would always cover the chart, goes too
  const picture = { filename: chart.getAttribute("aria-label").replace(/[^\p{L}\p{N}]+/gu, "-"), scale: 2 };
  chart.style.height = `${layout.height}px`;
  await Plotly.react(chart, data, layout, { ...CONFIG, toImageButtonOptions: picture, displayModeBar: touch ? false : "hover" });
  // A legend of several rows makes the chart taller, rather than its plot flatter.
  const legend = chart.querySelector(".legend .bg")?.getBoundingClientRect();
  if (legend?.height > LEGEND_ROWS_PX && layout.legend?.orientation !== "v") {
    const height = layout.height + legend.height - LEGEND_ROWS_PX / 2;
    chart.style.height = `${height}px`;
    await Plotly.relayout(chart, { height });
  }
  for (const tool of chart.querySelectorAll("[data-attr=dragmode]")) tool.tabIndex = -1; // they only set what a drag does
  if (layout.meta?.is_map) frame.scrollLeft = (width - frame.clientWidth) / 2;
  if (width > frame.clientWidth) frame.tabIndex = 0; // so that the arrow keys scroll it
  else frame.removeAttribute("tabindex");
}

// Plotly's legend answers only to a pointer. Here it is one stop: the arrows choose a series, and Enter hides or shows it.
function legendByKeys(chart) {
  const entries = () => [...chart.querySelectorAll(".legend .traces")];
  let current = 0;
  const mark = () => entries().forEach((entry, position) => {
    entry.setAttribute("role", "checkbox");
    entry.setAttribute("aria-checked", entry.__data__[0].trace.visible === true);
    entry.setAttribute("tabindex", position === current ? 0 : -1);
  });
  mark();
  chart.on("plotly_afterplot", mark);
  chart.addEventListener("keydown", async (event) => {
    const position = entries().indexOf(event.target);
    const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1, Enter: 0, " ": 0 }[event.key];
    if (position < 0 || step === undefined) return;
    event.preventDefault();
    current = (position + step + entries().length) % entries().length;
    if (!step) await toggle(chart, event.target.__data__[0].trace);
    mark();
    entries()[current].focus();
  });
}

function toggle(chart, { index, legendgroup, visible, _isShape }) {
  const members = (all) => all.flatMap((each, at) => ((legendgroup ? each.legendgroup === legendgroup : at === index) ? [at] : []));
  const next = visible === true ? "legendonly" : true;
  if (!_isShape) return Plotly.restyle(chart, { visible: next }, members(chart.data));
  return Plotly.relayout(chart, Object.fromEntries(members(chart.layout.shapes).map((at) => [`shapes[${at}].visible`, next])));
}

async function draw(chart, visit) {
  const { click, address } = described(chart);
  await plot(chart);
  chart.dataset.drawn = "";
  resizing.observe(chart);
  legendByKeys(chart);
  if (!click.length) return;
  chart.on("plotly_hover", (event) => chart.classList.toggle("pointing", Boolean(chosen(event, click))));
  chart.on("plotly_unhover", () => chart.classList.remove("pointing"));
  chart.on("plotly_click", (event) => {
    const choices = chosen(event, click);
    if (!choices) return;
    const url = new URL(address || location.href, location.href);
    for (const [name, value] of choices) url.searchParams.set(name, value);
    visit(url, "dashboard");
  });
}

export async function drawCharts(root, visit) {
  for (const chart of root.querySelectorAll(".chart")) {
    try {
      await plotly();
      if (chart.isConnected) await draw(chart, visit);
    } catch (error) {
      chart.outerHTML = '<p class="note warning">This chart could not be drawn. Reload the page to try again.</p>';
      reportError(error);
    }
    await new Promise((resume) => setTimeout(resume)); // the page stays usable between charts
  }
}

export function dropCharts(root) {
  for (const chart of root.querySelectorAll(".chart[data-drawn]")) {
    resizing.unobserve(chart);
    Plotly.purge(chart);
  }
}
