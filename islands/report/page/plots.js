"use strict";

const TOUCH = matchMedia("(hover: none)").matches;
const PLOT_CONFIG = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  displayModeBar: matchMedia("(hover: hover) and (min-width: 700px)").matches ? "hover" : false,
  scrollZoom: false,
};

// Draws each plot that is on show and still empty, and lets the page answer in between.
async function drawPlots() {
  for (const plot of document.querySelectorAll("figure[data-name] .plot")) {
    if (plot.data || plot.closest("[hidden]")) continue;
    const figure = plot.closest("figure");
    const drawing = JSON.parse(figure.querySelector("script").textContent);
    // On a touch screen, a plot that zooms would trap the finger that scrolls the page.
    if (TOUCH && !drawing.layout.scene) drawing.layout.dragmode ??= false;
    letScroll(plot, Boolean(drawing.layout.scene));
    // A scene is scaled by its height, so one taller than wide loses its sides.
    const { scene, height, sliders } = drawing.layout;
    if (scene) drawing.layout.height = Math.min(height, plot.offsetWidth + (sliders ? 70 : 0));
    plot.style.height = `${drawing.layout.height}px`;
    await Plotly.newPlot(plot, { ...drawing, config: PLOT_CONFIG });
    if (plot.offsetWidth > plot.parentElement.offsetWidth) {
      figure.querySelector("figcaption").append(" Scroll sideways for the rest.");
    }
    await new Promise((resolve) => setTimeout(resolve));
  }
}

// A plot in three dimensions would take every swipe and wheel. A button hands it the swipes.
function letScroll(plot, solid) {
  if (!plot.turn && solid) {
    const turn = (plot.turn = Object.assign(document.createElement("button"), { className: "turn", ariaPressed: "false" }));
    turn.textContent = "Turn by touch";
    turn.onclick = () => (turn.ariaPressed = String(turn.ariaPressed === "false"));
    (plot.closest(".scroll") ?? plot).after(turn);
    for (const type of ["wheel", "touchstart", "touchmove", "touchend"]) {
      const withhold = (event) => {
        const wanted = type !== "wheel" && turn.ariaPressed === "true";
        if (!wanted && event.target.closest(".gl-container")) event.stopPropagation();
      };
      plot.addEventListener(type, withhold, { capture: true, passive: true });
    }
  }
  if (plot.turn) plot.turn.hidden = !solid;
}

function markReady() {
  document.body.dataset.ready = "true";
}
