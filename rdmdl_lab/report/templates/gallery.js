// Filters, sorts and draws the pairs of the gallery. Users' text enters only as textContent.
"use strict";
(() => {
  const PAGE = 30;
  const MAX_LISTED = 8;
  const datasets = JSON.parse(document.getElementById("gallery-data").textContent);
  const form = document.getElementById("gallery-controls");
  const cards = document.getElementById("gallery-cards");
  const more = document.getElementById("gallery-more");
  const zoom = document.getElementById("gallery-zoom");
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
    const before = names.indexOf(select.value);
    select.replaceChildren(...names.map(name => new Option(name, name)));
    select.selectedIndex = before >= 0 ? before : Math.min(fallback, names.length - 1);
  }

  function setMethods() {
    setOptions(controls.method, dataset().methods, 0);
    setOptions(controls.other, dataset().methods, 1);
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

  function methodLine(pair, method, isChosen) {
    const [kind, sign] = outcome(marginOf(pair, method));
    const line = element("li", "", kind);
    line.classList.toggle("chosen", isChosen);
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
    methods.forEach((_, method) => {
      part(listed(method) ? ".votes" : "details ul").append(methodLine(pair, method, chosen.includes(method)));
    });
    part("summary").textContent = `${runs - pair.missed} of ${runs} methods are correct`;
    if (methods.length <= MAX_LISTED) part("details").remove();
    return node;
  }

  function enlarge(event) {
    if (!event.target.closest(".plot") || (event.key && !["Enter", " "].includes(event.key))) return;
    event.preventDefault();
    zoom.lastElementChild.replaceChildren(event.target.closest(".card").cloneNode(true));
    zoom.showModal();
  }

  function showMore(number) {
    cards.append(...remaining.splice(0, number).map(card));
    more.hidden = !remaining.length;
    more.textContent = `Show more (${remaining.length} left)`;
  }

  function update(number = PAGE, problems = []) {
    const { pairs, note } = dataset();
    setMethods();
    controls.other.disabled = controls.show.value !== "disagree";
    const words = controls.search.value.toLowerCase().split(/\s+/);
    const mentions = pair => {
      const text = [pair.id, pair.cause, pair.effect, pair.about].join(" ").toLowerCase();
      return words.every(word => text.includes(word));
    };
    const order = orders[controls.order.value];
    remaining = pairs.filter(filters[controls.show.value]).filter(mentions);
    remaining.sort((a, b) => (order(a) > order(b)) - (order(a) < order(b)));
    document.getElementById("gallery-count").textContent = [`${remaining.length} of ${pairs.length} pairs.`, note, ...problems].join(" ").trim();
    cards.replaceChildren();
    showMore(number);
  }

  // The filters are the address's query, which a link to another section leaves as it is.
  function writeAddress() {
    if (["blob:", "about:"].includes(location.protocol)) return; // MLflow's frame has no address.
    const query = new URLSearchParams([...new FormData(form)].filter(([, value]) => value));
    if (cards.children.length > PAGE) query.set("cards", cards.children.length);
    history.replaceState(null, "", `?${query}#errors`);
  }

  function readAddress() {
    const query = new URLSearchParams(location.search);
    const problems = [];
    for (const control of controls) {
      const value = query.get(control.name);
      if (value !== null && control.options && ![...control.options].some(option => option.value === value)) {
        problems.push(`This report has no “${value}”, which the address asks for.`);
      } else if (value !== null) {
        control.value = value;
      }
      setMethods();
    }
    update(Math.max(PAGE, Number(query.get("cards")) || 0), problems);
  }

  setOptions(controls.dataset, datasets.map(({ name }) => name), 0);
  form.addEventListener("input", () => {
    update();
    writeAddress();
  });
  form.addEventListener("submit", event => event.preventDefault());
  more.addEventListener("click", () => {
    showMore(PAGE);
    writeAddress();
  });
  cards.addEventListener("click", enlarge);
  cards.addEventListener("keydown", enlarge);
  readAddress();
})();
