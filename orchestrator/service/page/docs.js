// A file of its own, since the service forbids inline script. The validator would be another host.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#api", validatorUrl: null });
