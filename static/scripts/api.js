// The browsable description of the REST API.
const routes = document.getElementById("routes");

// Swagger UI's own layout brings a second heading and a second main landmark.
const onlyRoutes = ({ React }) => ({
  components: {
    DeepLink: ({ text }) => React.createElement("span", { className: "route" }, text), // not a link inside a button
    OnlyRoutes({ getComponent, specSelectors }) {
      const status = specSelectors.loadingStatus();
      const message = status === "failed" ? "The routes did not load. Reload the page." : "Loading the routes…";
      const parts = [getComponent("SvgAssets"), getComponent("operations", true)].map((part) => React.createElement(part));
      if (status !== "success") return React.createElement("p", { role: "status" }, message);
      return React.createElement("div", { className: "swagger-ui" }, ...parts);
    },
  },
});

// A long answer scrolls in its box, so the keyboard must be able to reach it.
new MutationObserver(() => {
  for (const box of routes.querySelectorAll("pre.microlight:not([tabindex])")) box.tabIndex = 0;
}).observe(routes, { childList: true, subtree: true });

SwaggerUIBundle({
  plugins: [onlyRoutes],
  layout: "OnlyRoutes",
  domNode: routes,
  url: routes.dataset.schema,
  validatorUrl: null, // the default sends the schema to an outside host
  syntaxHighlight: false, // its colours are too faint
  docExpansion: "none",
  showMutatedRequest: false, // the CSRF header is of no use in a copied curl command
  deepLinking: true,
  requestInterceptor(request) {
    request.headers["X-CSRFToken"] = routes.dataset.csrf;
    return request;
  },
});
