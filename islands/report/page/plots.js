"use strict";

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
    if (matchMedia("(hover: none)").matches) drawing.layout.dragmode ??= false;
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

function markReady() {
  document.body.dataset.ready = "true";
}
