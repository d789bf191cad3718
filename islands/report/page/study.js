// At this width, a figure's text is about 8 pt in a column of 3.5 inches.
const PRINT_WIDTH = 420;
const PRINT_SCALE = { svg: 1, png: 5 };

function redraw() {
  dispatchEvent(new Event("resize"));
  drawPlots();
}

const buttons = [...document.querySelectorAll("#tabs button")];
for (const button of buttons) {
  button.onclick = () => {
    document.querySelectorAll(".tab").forEach((tab, i) => {
      tab.hidden = buttons[i] !== button;
      buttons[i].ariaPressed = String(!tab.hidden);
    });
    redraw();
  };
}

const menus = [...document.querySelectorAll(".problems select")];
for (const changed of menus) {
  changed.onchange = () => {
    for (const menu of menus) {
      menu.selectedIndex = changed.selectedIndex;
      const sections = menu.closest(".tab").querySelectorAll(".problem");
      sections.forEach((section, i) => (section.hidden = i !== menu.selectedIndex));
    }
    redraw();
  };
}

for (const plot of document.querySelectorAll(".problem .plot")) {
  const figure = plot.closest("figure");
  const name = `${figure.closest(".problem").dataset.file}-${figure.dataset.name}`;
  const filename = name.replace(/[^\p{L}\p{N}]+/gu, "-");
  const toolbar = figure.appendChild(document.createElement("div"));
  toolbar.className = "toolbar";
  for (const [format, scale] of Object.entries(PRINT_SCALE)) {
    const button = toolbar.appendChild(document.createElement("button"));
    button.textContent = `Save as ${format.toUpperCase()}`;
    button.onclick = () => {
      const size = { width: PRINT_WIDTH, height: plot.offsetHeight, scale };
      Plotly.downloadImage(plot, { ...size, format, filename });
    };
  }
}
drawPlots().then(markReady);
