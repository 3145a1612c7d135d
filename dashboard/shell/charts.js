(() => {
  if (window.chartsArePrepared) return;
  window.chartsArePrepared = true;

  // Streamlit draws each new chart, and at once hands Plotly a copy of it. Plotly compares templates by
  // identity, so it would draw everything again. Giving it back the template that it has spares that.
  const drawingOnce = (plotly) => {
    const react = plotly.react;
    plotly.react = (chart, figure, ...rest) => {
      const [drawn, wanted] = [chart.layout?.template, figure?.layout?.template];
      if (drawn && JSON.stringify(drawn) === JSON.stringify(wanted)) figure.layout.template = drawn;
      return react(chart, figure, ...rest);
    };
    return plotly;
  };
  let loaded = window.Plotly && drawingOnce(window.Plotly);
  Object.defineProperty(window, "Plotly", {
    configurable: true,
    get: () => loaded,
    set: (plotly) => (loaded = drawingOnce(plotly)),
  });

  // The browser draws the file from the chart on screen, so the server needs no image renderer.
  addEventListener("click", (event) => {
    const button = event.target.closest?.(".save-chart button");
    if (!button) return;
    const holder = button.closest("[class*=st-key-figure-]");
    const chart = holder.querySelector(".js-plotly-plot");
    const format = button.dataset.format;
    window.Plotly.downloadImage(chart, {
      format,
      filename: holder.className.match(/st-key-figure-(\S+)/)[1],
      width: chart.clientWidth,
      height: chart.clientHeight,
      scale: format === "png" ? 3 : 1,
    });
  });

  // Plotly takes a second to load, so that is done before the first chart needs it. The browser can fetch and
  // parse it at once, on another thread. Running it holds up the page: hence not until the first click has been
  // sent, or the page has stood a while. The widgets follow when that chart has had time to be drawn.
  const { plotly, widgets } = LIBRARY_FILES;
  const fetched = (files) => Promise.allSettled(files.map((file) => import(file)));
  const load = () => fetched(plotly).then(() => setTimeout(fetched, 1500, widgets));
  for (const href of plotly) {
    document.head.append(Object.assign(document.createElement("link"), { rel: "modulepreload", href }));
  }
  addEventListener("click", () => setTimeout(load, 20), { once: true });
  setTimeout(load, 2000);
})();
