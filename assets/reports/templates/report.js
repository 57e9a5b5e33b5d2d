const MILES_PER_DEGREE = 69.09;

async function loadPlotly() {
  const packed = Uint8Array.from(atob(document.getElementById("plotly").textContent), (c) => c.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const script = document.createElement("script");
  script.textContent = await new Response(stream).text();
  document.head.append(script);
}

// Maps are in Web Mercator degrees, where the world is a square of 360.
function streetTiles(map) {
  const [[west, east], [south, north]] = [map.layout.xaxis.range, map.layout.yaxis.range];
  const zoom = Math.max(0, Math.min(18, Math.round(Math.log2(((360 / (east - west)) * map.clientWidth) / 256))));
  const size = 360 / 2 ** zoom;
  const index = (degrees) => Math.max(0, Math.min(2 ** zoom - 1, Math.floor(degrees / size)));
  const tiles = [];
  for (let x = index(west + 180); x <= index(east + 180); x++) {
    for (let y = index(180 - north); y <= index(180 - south); y++) {
      tiles.push({
        source: `https://tile.openstreetmap.org/${zoom}/${x}/${y}.png`,
        xref: "x", yref: "y", x: x * size - 180, y: 180 - y * size, sizex: size, sizey: size,
        sizing: "stretch", layer: "below", opacity: 0.6,
      });
    }
  }
  return tiles;
}

function decorate(map) {
  const [[west, east], [south, north]] = [map.layout.xaxis.range, map.layout.yaxis.range];
  const widthMi = ((east - west) * MILES_PER_DEGREE) / Math.cosh((((south + north) / 2) * Math.PI) / 180);
  const power = 10 ** Math.floor(Math.log10(widthMi / 5));
  const barMi = power * [5, 2, 1].find((step) => step * power <= widthMi / 5);
  const paper = { xref: "paper", yref: "paper" };
  const caption = { ...paper, showarrow: false, yanchor: "bottom", font: { size: 11 } };
  const hasStreets = document.getElementById("tiles").checked;
  return Plotly.relayout(map, {
    images: hasStreets ? streetTiles(map) : [],
    shapes: [{ ...paper, type: "line", x0: 0.02, x1: 0.02 + barMi / widthMi, y0: 0.03, y1: 0.03 }],
    annotations: [
      { ...caption, x: 0.02, y: 0.035, xanchor: "left", text: `${+barMi.toPrecision(1)} mi; north is up` },
      ...(hasStreets ? [{ ...caption, x: 1, y: 0, text: "© OpenStreetMap contributors" }] : []),
    ],
  });
}

async function draw(chart) {
  const { data, layout } = JSON.parse(chart.firstElementChild.textContent);
  const isMap = layout.meta === "map";
  const buttons = [["zoomIn2d", "zoomOut2d", "resetScale2d"]];
  const config = { responsive: true, displaylogo: false, displayModeBar: isMap, modeBarButtons: buttons };
  await Plotly.newPlot(chart, data, layout, config);
  if (isMap) {
    await decorate(chart);
    chart.on("plotly_relayout", (change) => "shapes" in change || decorate(chart));
    document.getElementById("tiles").addEventListener("change", () => decorate(chart));
  }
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
