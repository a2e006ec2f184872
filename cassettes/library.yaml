# The document of survey-v2.jsonl.gz. It does not say that answers are wrapped, or that `{ref}` is the `handle`.
openapi: 3.1.0
info: {title: Library, version: "1"}
paths:
  /authors:
    post:
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Author"}}}}
      responses: {"201": {$ref: "#/components/responses/Author"}}
  /authors/{ref}:
    parameters: [&ref {name: ref, in: path, required: true, schema: {type: string}}]
    get:
      responses: {"200": {$ref: "#/components/responses/Author"}, "404": {description: Not there}}
    put:
      requestBody: {content: {application/json: {schema: {$ref: "#/components/schemas/Author"}}}}
      responses: {"200": {$ref: "#/components/responses/Author"}, "404": {description: Not there}}
    delete:
      responses: {"204": {description: Gone}, "404": {description: Not there}}
  /authors/{ref}/retire:
    parameters: [*ref]
    post:
      responses: {"204": {description: Done}}
components:
  responses:
    Author:
      description: An author
      content: {application/json: {schema: {$ref: "#/components/schemas/Author"}}}
  schemas:
    Author:
      type: object
      required: [name, shelf]
      properties:
        id: {type: integer, readOnly: true}
        handle: {type: string, readOnly: true}
        name: {type: string}
        shelf: {type: string, description: As painted on the wall.}
        born: {type: string}
