// A Mercator map, whose units are degrees of longitude, and its regions.

const REGION_GAP = 28;
const MOST_REGIONS = 4;
const LEAST_SPAN = 7;
const STEPS_A_DEGREE = 50;

const south = (lat) => -Math.asinh(Math.tan((Math.max(-82, Math.min(82, lat)) * Math.PI) / 180)) * (180 / Math.PI);
const extent = (values) => values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
const boxOf = (points) => ({ x: extent(points.map((point) => point.x)), y: extent(points.map((point) => point.y)) });

/** The countries' outlines. reports/assets/outlines-credit.txt gives their source and encoding. */
export async function outlines() {
  return (await (await fetch("outlines.json")).json()).map((steps) => {
    const points = [];
    for (let at = 0, lon = 0, lat = 0; at < steps.length; at += 2) {
      points.push({ x: (lon += steps[at]) / STEPS_A_DEGREE, y: south((lat += steps[at + 1]) / STEPS_A_DEGREE) });
    }
    return { points, box: boxOf(points), path: `M${points.map(({ x, y }) => `${x},${y.toFixed(2)}`).join("L")}Z` };
  });
}

export function contains({ points, box }, x, y) {
  if (x < box.x[0] || x > box.x[1] || y < box.y[0] || y > box.y[1]) return false;
  const crosses = (a, b) => a.y > y !== b.y > y && x < a.x + ((y - a.y) * (b.x - a.x)) / (b.y - a.y);
  return points.filter((point, at) => crosses(point, points.at(at - 1))).length % 2 === 1;
}

/** The places in groups with wide oceans between them, from west to east. The map's seam lies in the widest. */
export function regionsOf(places) {
  const points = places.map((place) => ({ place, x: place.lon, y: south(place.lat) })).sort((a, b) => a.x - b.x);
  const gapBefore = (at) => points[at].x - points.at(at - 1).x + (at ? 0 : 360);
  const widest = () => [...points.keys()].sort((a, b) => gapBefore(b) - gapBefore(a));
  points.push(...points.splice(0, widest()[0]).map((point) => ({ ...point, x: point.x + 360 })));
  const cuts = widest().filter((at) => !at || gapBefore(at) > REGION_GAP).slice(0, MOST_REGIONS).sort((a, b) => a - b);
  return cuts.map((at, number) => points.slice(at, cuts[number + 1])).map((own) => ({ points: own, box: boxOf(own) }));
}

/** The centre and the pixels for a degree that show all of a region in a panel. */
export function framed({ box }, width, height) {
  const [across, down] = [box.x, box.y].map(([low, high]) => Math.max(high - low, LEAST_SPAN));
  const scale = Math.max(Math.min((width - Math.min(110, width / 3)) / across, (height - 130) / down), 0.3);
  return { x: (box.x[0] + box.x[1]) / 2, y: (box.y[0] + box.y[1]) / 2, scale };
}

/** Each region's share of the width grows with its span and with its number of places. */
export function sharesOf(regions) {
  const weights = regions.map(({ box, points }) => Math.sqrt(box.x[1] - box.x[0] + LEAST_SPAN) * points.length ** 0.1);
  const total = weights.reduce((sum, weight) => sum + weight);
  return weights.map((weight) => weight / total);
}
