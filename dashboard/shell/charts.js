// Streamlit draws each new chart, and at once hands Plotly a copy of it. Plotly compares templates by
// identity, so it would draw everything again. Giving it back the template that it has spares that.
(() => {
  if (window.drawsChartsOnce) return;
  window.drawsChartsOnce = true;

  const spare = (plotly) => {
    const react = plotly.react;
    plotly.react = (chart, figure, ...rest) => {
      const [drawn, wanted] = [chart.layout?.template, figure?.layout?.template];
      if (drawn && JSON.stringify(drawn) === JSON.stringify(wanted)) figure.layout.template = drawn;
      return react(chart, figure, ...rest);
    };
    return plotly;
  };

  let loaded = window.Plotly && spare(window.Plotly);
  Object.defineProperty(window, "Plotly", {
    configurable: true,
    get: () => loaded,
    set: (plotly) => (loaded = spare(plotly)),
  });
})();
