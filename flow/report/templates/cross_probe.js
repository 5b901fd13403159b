// Lights a device in the schematic and in the layout together.
const descriptions = new Map(Object.entries(JSON.parse(document.getElementById("descriptions").textContent)));
const tabs = [...document.getElementById("sheet-tabs").children];
const panels = [...document.getElementById("sheets").children];
const probed = document.getElementById("probed");
const advice = probed.textContent;
const parts = [...document.querySelectorAll("[data-devices]")];
const devicesOf = (part) => part?.dataset.devices.split(" ") ?? [];
const layoutView = document.getElementById("view"); // a schematic may come alone
let kept = null;

function openSheet(panel) {
  panels.forEach((each, i) => {
    each.hidden = each !== panel;
    tabs[i].setAttribute("aria-selected", each === panel);
  });
}

function openSheetOf(name) {
  const symbol = parts.find((each) => each.matches(".device") && each.dataset.devices === name);
  if (!symbol) return;
  openSheet(symbol.closest("[role=tabpanel]"));
  const frame = panels[0].parentElement;
  const [inner, outer] = [symbol, frame].map((each) => each.getBoundingClientRect());
  const beyond = (low, high) => Math.min(inner[low] - outer[low], 0) + Math.max(inner[high] - outer[high], 0);
  frame.scrollBy(beyond("left", "right"), beyond("top", "bottom"));
}

function light(part) {
  const names = new Set(devicesOf(part ?? kept));
  for (const each of parts) each.classList.toggle("lit", devicesOf(each).some((name) => names.has(name)));
  layoutView?.classList.toggle("probing", names.size > 0);
  probed.textContent = names.size > 1 ? [...names].join(", ") : descriptions.get([...names][0]) ?? advice;
}

// The layout captures the pointer while it is pressed, so events do not name what lies under it.
const partAt = (event) => document.elementFromPoint(event.clientX, event.clientY)?.closest("[data-devices]") ?? null;

for (const area of [panels[0].parentElement, layoutView].filter(Boolean)) {
  let pressed = null;
  area.addEventListener("pointermove", (event) => {
    if (event.buttons) return;
    const part = partAt(event);
    if (part && area === layoutView) openSheetOf(part.dataset.devices);
    light(part);
  });
  area.addEventListener("pointerleave", () => light(null));
  area.addEventListener("pointerdown", (event) => (pressed = event));
  area.addEventListener("click", (event) => {
    if (pressed && Math.hypot(event.clientX - pressed.clientX, event.clientY - pressed.clientY) > 4) return;
    const part = partAt(event);
    kept = part === kept ? null : part;
    if (part && !part.matches(".device")) openSheetOf(devicesOf(part)[0]);
    light(part);
  });
}
tabs.forEach((tab, i) => tab.addEventListener("click", () => openSheet(panels[i])));
