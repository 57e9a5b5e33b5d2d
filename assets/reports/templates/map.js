// The parts of a map that depend on its scale. They are drawn again when it is zoomed or resized.
const MILES_PER_DEGREE = 69.09;
const STATION_PX = 18;
const NAME_HEIGHT_PX = 16;
// Parting markers takes time as the square of their number.
const MOST_PARTED = 250;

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

// Between the map's degrees and pixels from its lower left corner.
function scaleOf(map) {
  const [[west, east], [south, north]] = [map.layout.xaxis.range, map.layout.yaxis.range];
  const width = +map.querySelector(".nsewdrag").getAttribute("width");
  const perPx = (east - west) / width;
  return {
    width,
    height: (north - south) / perPx,
    toPx: ({ x, y }) => ({ x: (x - west) / perPx, y: (y - south) / perPx }),
    toDegrees: ({ x, y }) => ({ x: west + x * perPx, y: south + y * perPx }),
  };
}

// Pushes markers apart until none hides another. The fixed ones stay where they are.
function part(markers, fixed) {
  if (markers.length >= MOST_PARTED) return;
  // Markers at one site need a direction in which to part.
  markers.forEach((marker, n) => {
    marker.x += Math.cos(n * 2.4) / 50;
    marker.y += Math.sin(n * 2.4) / 50;
  });
  const all = [...fixed, ...markers];
  for (let round = 0, isCrowded = true; isCrowded && round < 150; round++) {
    isCrowded = false;
    for (const marker of markers) {
      for (const other of all) {
        const apart = Math.hypot(marker.x - other.x, marker.y - other.y);
        const overlap = (marker.size + other.size) / 2 + 2 - apart;
        if (!apart || overlap < 0.5) continue;
        isCrowded = true;
        marker.x += (0.6 * overlap * (marker.x - other.x)) / apart;
        marker.y += (0.6 * overlap * (marker.y - other.y)) / apart;
      }
    }
  }
}

// The offset of the nearest place for a name that is on the map and covers nothing that is taken.
function freePlace(station, width, taken, scale) {
  const sides = [[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1]];
  const places = [12, 24, 40, 60, 90, 130].flatMap((away) =>
    sides.map(([across, up]) => ({
      x: station.x + across * (away + width / 2),
      y: station.y + up * (away + NAME_HEIGHT_PX / 2),
      width,
      height: NAME_HEIGHT_PX,
    })),
  );
  const overlap = (a, b) => 2 * Math.abs(a.x - b.x) < a.width + b.width && 2 * Math.abs(a.y - b.y) < a.height + b.height;
  const isInside = ({ x, y }) => Math.min(x, scale.width - x) >= width / 2 && Math.min(y, scale.height - y) >= NAME_HEIGHT_PX / 2;
  const faults = places.map((place) => (isInside(place) ? taken.filter((box) => overlap(place, box)).length : Infinity));
  return places[faults.indexOf(Math.min(...faults))];
}

function stationNames(map, markers, scale) {
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = `bold 12px ${map.layout.font.family}`;
  const taken = markers.map(({ x, y, size }) => ({ x, y, width: size, height: size }));
  return map.layout.meta.stations.map((station) => {
    const at = scale.toPx(station);
    const place = freePlace(at, ruler.measureText(station.name).width + 6, taken, scale);
    taken.push(place);
    return {
      x: station.x, y: station.y, ax: place.x - at.x, ay: at.y - place.y, text: station.name,
      font: { weight: "bold", shadow: "auto" }, borderpad: 0, arrowwidth: 0.7, arrowhead: 0, standoff: STATION_PX / 2,
    };
  });
}

function scaleBar(map, hasStreets) {
  const [[west, east], [south, north]] = [map.layout.xaxis.range, map.layout.yaxis.range];
  const widthMi = ((east - west) * MILES_PER_DEGREE) / Math.cosh((((south + north) / 2) * Math.PI) / 180);
  const power = 10 ** Math.floor(Math.log10(widthMi / 5));
  const barMi = power * [5, 2, 1].find((step) => step * power <= widthMi / 5);
  const paper = { xref: "paper", yref: "paper" };
  const caption = { ...paper, showarrow: false, yanchor: "bottom", font: { size: 11 } };
  return {
    shapes: [{ ...paper, type: "line", x0: 0.02, x1: 0.02 + barMi / widthMi, y0: 0.03, y1: 0.03 }],
    annotations: [
      { ...caption, x: 0.02, y: 0.035, xanchor: "left", text: `${+barMi.toPrecision(1)} mi; north is up` },
      ...(hasStreets ? [{ ...caption, x: 1, y: 0, text: "© OpenStreetMap contributors" }] : []),
    ],
  };
}

async function fitMap(map) {
  const streets = document.getElementById("tiles");
  const pointsOf = (trace) => trace.x.map((x, n) => ({ x, y: trace.y[n], size: trace.marker.size[n] ?? trace.marker.size, isNumbered: Boolean(trace.text?.[n]) }));
  // Each truck's hairlines are the trace before its stops.
  const trucks = map.data.flatMap((trace, index) => (trace.meta === "stops" ? [{ index, sites: pointsOf(trace) }] : []));
  const others = map.data.filter((trace) => trace.hovertext && trace.meta !== "stops").flatMap(pointsOf);

  function redraw() {
    const scale = scaleOf(map);
    const inPx = (point) => ({ ...point, ...scale.toPx(point) });
    const fixed = others.map(inPx);
    const stops = trucks.map(({ sites }) => sites.map(inPx));
    part(stops.flat().filter((stop) => stop.isNumbered), fixed);
    const spots = stops.map((own) => own.map(scale.toDegrees));
    const along = (axis) =>
      trucks.flatMap(({ sites }, truck) => [
        sites.flatMap((site, n) => [site[axis], spots[truck][n][axis], null]),
        spots[truck].map((spot) => spot[axis]),
      ]);
    const layout = { images: streets.checked ? streetTiles(map) : [], ...scaleBar(map, streets.checked) };
    if (map.layout.meta.namesStations) layout.annotations.push(...stationNames(map, [...fixed, ...stops.flat()], scale));
    return Plotly.update(map, { x: along("x"), y: along("y") }, layout, trucks.flatMap(({ index }) => [index - 1, index]));
  }

  await redraw();
  map.on("plotly_relayout", redraw);
  streets.addEventListener("change", redraw);
}

