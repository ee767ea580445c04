const docs = document.getElementById("docs");
// By default the page would send this installation's address to an online validator.
SwaggerUIBundle({ domNode: docs, url: docs.dataset.schema, deepLinking: true, validatorUrl: null });
