async function loadPlotly() {
  const packed = Uint8Array.from(atob(document.getElementById("plotly").textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const script = document.createElement("script");
  script.textContent = await new Response(stream).text();
  document.head.append(script);
}

async function draw(chart) {
  const { data, layout } = JSON.parse(chart.firstElementChild.textContent);
  const isMap = Boolean(layout.meta?.stations);
  const buttons = [["zoomIn2d", "zoomOut2d", "resetScale2d"]];
  const config = { responsive: true, displaylogo: false, displayModeBar: isMap, modeBarButtons: buttons };
  await Plotly.newPlot(chart, data, layout, config);
  if (isMap) await fitMap(chart);
}

// Paper is 952 px wide here, whatever the window was.
function fitCharts(forPrint) {
  for (const chart of document.querySelectorAll(".chart")) {
    const width = chart.closest(".pair") ? 556 : 952;
    Plotly.relayout(chart, forPrint ? { width } : { width: null, autosize: true, height: chart.layout.height });
  }
}

await loadPlotly();
await Promise.all([...document.querySelectorAll(".chart")].map(draw));
addEventListener("beforeprint", () => fitCharts(true));
addEventListener("afterprint", () => fitCharts(false));
document.body.dataset.drawn = "true";
