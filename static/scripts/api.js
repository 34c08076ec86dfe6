// The browsable description of the REST API.
const routes = document.getElementById("routes");

SwaggerUIBundle({
  domNode: routes,
  url: routes.dataset.schema,
  validatorUrl: null, // the default sends the schema to an outside host
  docExpansion: "none",
  defaultModelsExpandDepth: -1,
  showMutatedRequest: false, // the CSRF header is of no use in a copied curl command
  deepLinking: true,
  requestInterceptor(request) {
    request.headers["X-CSRFToken"] = routes.dataset.csrf;
    return request;
  },
});
