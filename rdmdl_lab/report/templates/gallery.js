// Filters, sorts and draws the pairs of the gallery. Users' text enters only as textContent.
"use strict";
(() => {
  const PAGE = 30;
  const MAX_LISTED = 8;
  const datasets = JSON.parse(document.getElementById("gallery-data").textContent);
  const form = document.getElementById("gallery-controls");
  const cards = document.getElementById("gallery-cards");
  const more = document.getElementById("gallery-more");
  const template = document.getElementById("gallery-card").content.firstElementChild;
  const controls = form.elements;

  const dataset = () => datasets[controls.dataset.selectedIndex];
  const marginOf = (pair, method) => Number(pair.margins[method].replace("inf", "Infinity"));
  const ours = pair => marginOf(pair, controls.method.selectedIndex);
  const theirs = pair => marginOf(pair, controls.other.selectedIndex);

  const filters = {
    all: () => true,
    wrong: pair => ours(pair) <= 0,
    right: pair => ours(pair) > 0,
    disagree: pair => Math.sign(ours(pair)) !== Math.sign(theirs(pair)),
    hard: pair => pair.missed === dataset().runs,
  };
  // The lowest comes first.
  const orders = {
    margin: ours,
    missed: pair => -pair.missed,
    rows: pair => -pair.rows,
    weight: pair => -pair.weight,
    dependence: pair => -(pair.dependence ?? -1),
    listed: () => 0,
  };
  let remaining = [];

  function element(tag, text, className = "") {
    return Object.assign(document.createElement(tag), { textContent: text, className });
  }

  // Keeps the selected option by name, since the methods differ between data sets.
  function setOptions(select, names, fallback) {
    const before = names.indexOf(select.selectedOptions[0]?.textContent);
    select.replaceChildren(...names.map(name => element("option", name)));
    select.selectedIndex = before >= 0 ? before : Math.min(fallback, names.length - 1);
  }

  function decodePoints(encoded) {
    const bytes = atob(encoded);
    let path = "";
    for (let i = 0; i < bytes.length; i += 2) {
      path += `M${bytes.charCodeAt(i)} ${255 - bytes.charCodeAt(i + 1)}h.01`;
    }
    return path;
  }

  function outcome(margin) {
    return margin > 0 ? ["right", "✓"] : margin < 0 ? ["wrong", "✗"] : ["none", "–"];
  }

  function methodLine(pair, method) {
    const [kind, sign] = outcome(marginOf(pair, method));
    const line = element("li", "", kind);
    const name = element("span", dataset().methods[method]);
    line.title = [name.textContent, pair.reasons[method]].filter(Boolean).join(": ");
    line.append(element("b", sign), name, element("small", pair.margins[method]));
    return line;
  }

  function card(pair) {
    const node = template.cloneNode(true);
    const part = selector => node.querySelector(selector);
    const fill = (selector, text) => Object.assign(part(selector), { textContent: text, title: text });
    fill(".id", pair.id);
    fill(".names", `${pair.cause} → ${pair.effect}`);
    fill(".about", pair.about);
    fill(".facts", [
      `${pair.rows.toLocaleString("en")} rows`,
      `weight ${pair.weight}`,
      pair.dependence != null && `dependence ${pair.dependence.toFixed(2)}`,
      ["cause", "effect"].includes(pair.coarser) && `${pair.coarser} has fewer values`,
    ].filter(Boolean).join(" · "));
    if (pair.points) {
      part("path").setAttribute("d", decodePoints(pair.points));
      part("title").textContent = `${pair.effect} against ${pair.cause}`;
      [".left", ".right-end", ".bottom", ".top"].forEach((end, i) => fill(end, pair.ranges[i]));
    } else {
      part(".plot").remove();
    }
    const { methods, runs } = dataset();
    const chosen = [controls.method, controls.other].filter(select => !select.disabled).map(select => select.selectedIndex);
    const listed = method => methods.length <= MAX_LISTED || chosen.includes(method);
    methods.forEach((_, method) => part(listed(method) ? ".votes" : "details ul").append(methodLine(pair, method)));
    part("summary").textContent = `${runs - pair.missed} of ${runs} methods are correct`;
    if (methods.length <= MAX_LISTED) part("details").remove();
    return node;
  }

  function showMore() {
    cards.append(...remaining.splice(0, PAGE).map(card));
    more.hidden = !remaining.length;
    more.textContent = `Show more (${remaining.length} left)`;
  }

  function update() {
    const { methods, pairs, note } = dataset();
    setOptions(controls.method, methods, 0);
    setOptions(controls.other, methods, 1);
    controls.other.disabled = controls.show.value !== "disagree";
    const words = controls.search.value.toLowerCase().split(/\s+/);
    const mentions = pair => {
      const text = [pair.id, pair.cause, pair.effect, pair.about].join(" ").toLowerCase();
      return words.every(word => text.includes(word));
    };
    const order = orders[controls.order.value];
    remaining = pairs.filter(filters[controls.show.value]).filter(mentions);
    remaining.sort((a, b) => (order(a) > order(b)) - (order(a) < order(b)));
    document.getElementById("gallery-count").textContent = `${remaining.length} of ${pairs.length} pairs. ${note}`.trim();
    cards.replaceChildren();
    showMore();
  }

  setOptions(controls.dataset, datasets.map(({ name }) => name), 0);
  form.addEventListener("input", update);
  form.addEventListener("submit", event => event.preventDefault());
  more.addEventListener("click", showMore);
  update();
})();
