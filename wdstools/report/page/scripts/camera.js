// Which part of the network the canvas shows, and the gestures that change it.

const MARGIN_PX = 40; // clears the caption
const CLOSEST_SCALE = 1; // pixels to a point of the network, which is a million points across
const CLICK_PX = 5;
const SCROLL_PAUSE_MS = 300;
const KEY_PANS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };

function bounds(points) {
  const box = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
  for (const [x, y] of points) {
    [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
    [box.bottom, box.top] = [Math.min(box.bottom, y), Math.max(box.top, y)];
  }
  return box;
}

class Camera {
  /** `whole` bounds the network. The view is kept as a zoom from there, so it survives a change of size. */
  constructor(canvas, whole, onMove) {
    Object.assign(this, { canvas, whole, onMove });
    this.measure();
    this.frame(whole);
  }

  measure() {
    [this.width, this.height] = [this.canvas.clientWidth, this.canvas.clientHeight];
    this.wholeScale = this.scaleFor(this.whole);
  }

  get scale() {
    return this.wholeScale * this.zoom;
  }

  scaleFor({ left, right, bottom, top }) {
    const [across, up] = [this.width, this.height].map((side) => Math.max(side - 2 * MARGIN_PX, 1));
    return Math.min(across / (right - left), up / (top - bottom), CLOSEST_SCALE);
  }

  toScreen([x, y]) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  toNetwork([x, y]) {
    return [this.x + (x - this.width / 2) / this.scale, this.y - (y - this.height / 2) / this.scale];
  }

  /** Show a box in the middle, filling `share` of the canvas but zoomed no further than `mostZoom`. */
  frame(box, share = 1, mostZoom = Infinity) {
    [this.x, this.y] = [(box.left + box.right) / 2, (box.bottom + box.top) / 2];
    this.zoom = Math.max(Math.min((share * this.scaleFor(box)) / this.wholeScale, mostZoom), 1);
    this.onMove();
  }

  pan(right, down) {
    this.x -= right / this.scale;
    this.y += down / this.scale;
    this.onMove();
  }

  zoomBy(factor, about = [this.width / 2, this.height / 2]) {
    const fixed = this.toNetwork(about);
    this.zoom = Math.max(Math.min(this.zoom * factor, CLOSEST_SCALE / this.wholeScale), 0.5);
    const [x, y] = this.toScreen(fixed);
    this.pan(about[0] - x, about[1] - y);
  }
}

/** Drag to pan; wheel, pinch or double click to zoom; and the same from the keyboard. */
function connectGestures(camera, onClick) {
  const { canvas } = camera;
  const pointers = new Map();
  const place = (event) => [event.offsetX, event.offsetY];
  let [travelled, scrolledAt] = [0, -Infinity];

  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, place(event));
  };
  canvas.onpointermove = (event) => {
    if (!pointers.has(event.pointerId)) return;
    const [before, now] = [pointers.get(event.pointerId), place(event)];
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (one, two) => Math.hypot(one[0] - two[0], one[1] - two[1]);
    pointers.set(event.pointerId, now);
    travelled += apart(before, now);
    camera.pan((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
    if (other && apart(before, other)) camera.zoomBy(apart(now, other) / apart(before, other), middle([now, other]));
  };
  canvas.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && travelled < CLICK_PX) onClick(place(event), event.pointerType);
  };
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.ondblclick = (event) => camera.zoomBy(2, place(event));

  // A reader who is scrolling the page goes on past the map.
  const noteScroll = (event) => {
    if (!event.defaultPrevented) scrolledAt = event.timeStamp;
  };
  const zoomByWheel = (event) => {
    if (event.timeStamp - scrolledAt < SCROLL_PAUSE_MS) return;
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    camera.zoomBy(Math.exp(-Math.max(-0.5, Math.min(pixels * (event.ctrlKey ? 0.01 : 0.002), 0.5))), place(event));
  };
  addEventListener("wheel", noteScroll, { passive: true });
  canvas.addEventListener("wheel", zoomByWheel, { passive: false });

  canvas.onkeydown = (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in KEY_PANS) camera.pan(...KEY_PANS[event.key]);
    else if (["+", "=", "-"].includes(event.key)) camera.zoomBy(event.key === "-" ? 1 / 1.5 : 1.5);
    else return;
    event.preventDefault();
  };
}
