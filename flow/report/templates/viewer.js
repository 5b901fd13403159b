// Pans and zooms the layout by its viewBox, which is in nanometres with y downward.
const view = document.getElementById("view");
const whole = view.getAttribute("viewBox");
const box = view.viewBox.baseVal;
const widest = 4 * box.width;
const pointers = new Map();

function show(viewBox) {
  view.setAttribute("viewBox", viewBox);
  // Browsers cap the font size, so labels are set at 12 pixels and scaled into place.
  const scale = 1 / view.getScreenCTM().a;
  const taken = [];
  const [width, height] = [view.clientWidth, view.clientHeight];
  const middle = { x: (box.x + box.width / 2) / scale, y: (box.y + box.height / 2) / scale };
  const labels = [...view.querySelectorAll("text")].map((label) => [label, ...label.dataset.at.split(" ").map((value) => value / scale)]);
  // Close pins are listed one after the other, from the nearer edge inward.
  labels.sort((a, b) => Math.abs(b[2] - middle.y) - Math.abs(a[2] - middle.y));
  const within = (value, centre, size, margin) =>
    Math.abs(value - centre) > size / 2 ? value : Math.min(Math.max(value, centre - size / 2 + margin), centre + size / 2 - margin);
  for (let [label, x, y] of labels) {
    const half = 4.4 * label.textContent.length;
    [x, y] = [within(x, middle.x, width, half), within(y, middle.y, height, 13)];
    const step = y > middle.y ? -4 : 4;
    const covers = (each) => Math.abs(each.x - x) < each.half + half && Math.abs(each.y - y) < 12;
    while (taken.some(covers)) y += step;
    taken.push({ x, y, half });
    label.setAttribute("transform", `scale(${scale}) translate(${x} ${y})`);
  }
}

function pointOf(event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(view.getScreenCTM().inverse());
}

function zoom(factor, about = { x: box.x + box.width / 2, y: box.y + box.height / 2 }) {
  factor = Math.min(Math.max(factor, 100 / box.width), widest / box.width);
  const x = about.x - (about.x - box.x) * factor;
  const y = about.y - (about.y - box.y) * factor;
  show(`${x} ${y} ${box.width * factor} ${box.height * factor}`);
}

function drag(event) {
  const last = pointers.get(event.pointerId);
  pointers.set(event.pointerId, event);
  const other = [...pointers.values()].find((each) => each !== event);
  if (other) {
    const gap = (each) => Math.hypot(each.clientX - other.clientX, each.clientY - other.clientY) || 1;
    zoom(gap(last) / gap(event), pointOf(other));
  } else {
    const [from, to] = [pointOf(last), pointOf(event)];
    show(`${box.x + from.x - to.x} ${box.y + from.y - to.y} ${box.width} ${box.height}`);
  }
}

view.addEventListener("wheel", (event) => {
  if (document.activeElement !== view && !event.ctrlKey) return; // let the page scroll past
  event.preventDefault();
  zoom(event.deltaY > 0 ? 1.25 : 0.8, pointOf(event));
}, { passive: false });
view.addEventListener("dblclick", (event) => zoom(event.shiftKey ? 2 : 0.5, pointOf(event)));
view.addEventListener("pointerdown", (event) => {
  view.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, event);
});
view.addEventListener("lostpointercapture", (event) => pointers.delete(event.pointerId));
view.addEventListener("pointermove", (event) => {
  if (pointers.has(event.pointerId)) drag(event);
  const { x, y } = pointOf(event);
  const text = `${(x / 1000).toFixed(3)}, ${(-y / 1000).toFixed(3)} µm. `;
  document.getElementById("position").textContent = text;
});

document.getElementById("switches").addEventListener("change", ({ target }) => {
  view.querySelector(`[data-layer="${target.name}"]`).classList.toggle("off", !target.checked);
});
document.addEventListener("click", ({ target }) => {
  if (target.dataset.zoom) zoom(Number(target.dataset.zoom));
  if (target.id === "fit") show(whole);
  const place = target.closest("[data-view]");
  if (place) show(place.dataset.view);
});
window.addEventListener("resize", () => zoom(1));
show(whole);
