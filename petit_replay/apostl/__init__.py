"""The APOSTL contract language. It knows neither HTTP nor OpenAPI."""
