const docs = document.getElementById("docs");
SwaggerUIBundle({
  domNode: docs,
  url: docs.dataset.schema,
  deepLinking: true,
  tagsSorter: "alpha",
  // By default the page would send this installation's address to an online validator.
  validatorUrl: null,
});
