// Unpacks what packing.py packed, each part when it is first asked for.

const DATA = JSON.parse(document.getElementById("data").textContent);

/** A function of one key that works out each answer once. */
function remembered(work) {
  const answers = new Map();
  return (key) => {
    if (!answers.has(key)) answers.set(key, work(key));
    return answers.get(key);
  };
}

function inflated(part) {
  const text = atob(document.getElementById(`part-${part}`).textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("deflate")));
}

const jsonPart = remembered((part) => inflated(part).json());

/** The rows of a grid, each a Float64Array with NaN where there is no value. */
const gridPart = remembered(async ({ part, rows, columns, digits, blank }) => {
  const planes = new Uint8Array(await inflated(part).arrayBuffer());
  const size = rows * columns;
  const values = new Float64Array(size);
  const running = new Float64Array(columns);
  const scale = 10 ** digits;
  for (let at = 0; at < size; at++) {
    let code = 0;
    for (let byte = planes.length - size + at; byte >= 0; byte -= size) code = code * 256 + planes[byte];
    const whole = (running[at % columns] += planes[at] & 1 ? -(code + 1) / 2 : code / 2);
    values[at] = whole === blank ? NaN : whole / scale;
  }
  return Array.from({ length: rows }, (_, row) => values.subarray(row * columns, (row + 1) * columns));
});
