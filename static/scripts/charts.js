// Draws the figures that the server leaves in the page as JSON. plotly.js is loaded only where there is one.
const DAY_FIRST = { moduleType: "locale", name: "en-GB", dictionary: {}, format: { dayMonth: "%-d %b", dayMonthYear: "%-d %b %Y" } };
const CONFIG = {
  locale: DAY_FIRST.name,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["sendChartToCloud", "select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"],
};
const LEGEND_ROWS_PX = 60;
const touch = matchMedia("(pointer: coarse)").matches;
let library;

function plotly() {
  library ??= new Promise((onload, onerror) => {
    const src = new URL("../plotly/plotly.min.js", import.meta.url);
    document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
  }).then(() => Plotly.register(DAY_FIRST));
  return library;
}

const resizing = new ResizeObserver((entries) => {
  for (const { target, contentRect } of entries) {
    const width = Math.round(contentRect.width);
    if (width && Math.abs(width - target.layout.width) > 1) Plotly.relayout(target, { width });
  }
});

// The values of a clicked point that the chart turns into choices, or null if the point has none.
function chosen(event, names) {
  const values = event.points.map((point) => point.customdata).find((data) => data != null && data !== "");
  if (values === undefined) return null;
  const list = typeof values === "object" ? Array.from(values) : [values];
  return names.slice(0, list.length).map((name, position) => [name, unescaped(String(list[position]))]);
}

// The inverse of `escaped` in apps/dashboards/figures.py.
function unescaped(text) {
  const plain = { "<br>": "\n", "&lt;": "<", "&gt;": ">", "&amp;": "&" };
  return text.replace(/<br>|&(lt|gt|amp);/g, (entity) => plain[entity]);
}

async function draw(chart, visit) {
  const { data, layout, click, address } = JSON.parse(chart.nextElementSibling.textContent);
  layout.width = chart.clientWidth;
  if (layout.yaxis?.scaleanchor) {
    // A map keeps its proportions, so on a phone most of its height would be blank.
    layout.height = Math.min(layout.height, Math.round(1.3 * layout.width));
    chart.style.height = `${layout.height}px`;
  }
  if (touch) layout.dragmode = false; // so that a finger scrolls the page
  const picture = { filename: chart.getAttribute("aria-label").replace(/[^\p{L}\p{N}]+/gu, "-"), scale: 2 };
  await Plotly.newPlot(chart, data, layout, { ...CONFIG, toImageButtonOptions: picture });
  // A legend of several rows makes the chart taller, rather than its plot flatter.
  const legend = chart.querySelector(".legend .bg")?.getBoundingClientRect();
  if (legend?.height > LEGEND_ROWS_PX && layout.legend?.orientation !== "v") {
    const height = layout.height + legend.height - LEGEND_ROWS_PX / 2;
    chart.style.height = `${height}px`;
    await Plotly.relayout(chart, { height });
  }
  chart.dataset.drawn = "";
  resizing.observe(chart);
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
    await plotly();
    if (chart.isConnected) await draw(chart, visit).catch(reportError);
    await new Promise((resume) => setTimeout(resume)); // the page stays usable between charts
  }
}

export function dropCharts(root) {
  for (const chart of root.querySelectorAll(".chart[data-drawn]")) {
    resizing.unobserve(chart);
    Plotly.purge(chart);
  }
}
