// The page's dialogs, its links inside MLflow, and the row labels of wide tables.
"use strict";
(() => {
  for (const dialog of document.querySelectorAll("dialog")) {
    dialog.addEventListener("click", ({ target }) => {
      // The backdrop counts as the dialog itself.
      if (target === dialog || target.matches(".close")) dialog.close();
    });
  }

  // Each column of labels stays beside the one before it, unless they would hide the numbers.
  const pinLabels = new ResizeObserver(changes => {
    for (const { target: frame } of changes) {
      const { rows } = frame.querySelector("table");
      let left = 0;
      for (const header of rows[0].cells) {
        if (header.matches(".n")) break;
        const width = header.getBoundingClientRect().width;
        const fits = left + width < 0.7 * frame.clientWidth;
        for (const row of rows) {
          const cell = row.cells[header.cellIndex];
          cell.classList.toggle("pinned", fits);
          cell.style.left = `${left}px`;
        }
        left += width;
      }
    }
  });
  document.querySelectorAll(".scroll").forEach(frame => pinLabels.observe(frame));

  // MLflow shows a copy of the page in a sandboxed frame. It has no files beside it and may not
  // download any, and following a link would blank it.
  if (!["blob:", "about:"].includes(location.protocol)) return;
  const texts = JSON.parse(document.getElementById("file-texts").textContent);
  const view = document.getElementById("file-view");
  const textArea = view.querySelector("textarea");
  const copy = view.querySelector(".copy");

  function showFile(link) {
    const path = link.getAttribute("href");
    const image = link.closest("figure")?.querySelector("img");
    view.querySelector("b").textContent = path;
    view.querySelector(".figure").replaceChildren(image?.cloneNode() ?? "");
    textArea.value = texts[path] ?? "";
    textArea.hidden = copy.hidden = !(path in texts);
    copy.textContent = "Copy";
    view.showModal();
  }

  copy.addEventListener("click", () => {
    textArea.select();
    // The frame has no right to navigator.clipboard.
    copy.textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl-C";
  });
  document.addEventListener("click", event => {
    const link = event.target.closest("a");
    if (!link) return;
    event.preventDefault();
    if (link.matches(".file")) showFile(link);
    else document.querySelector(link.getAttribute("href")).scrollIntoView();
  });
})();
