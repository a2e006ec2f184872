"""A document with references, a nested collection and a setting."""

from tests.services.notes import as_json

ID = {"type": "integer", "readOnly": True}
TEXT = {"type": "string"}


def _object(required, **properties):
    return {"type": "object", "required": required, "properties": {"id": ID, **properties}}


SCHEMAS = {
    "User": _object(
        ["name", "email"],
        name=TEXT,
        email={"type": "string", "format": "email"},
        age={"type": "integer", "minimum": 30, "maximum": 40},
        pin={"type": "string", "pattern": "^[A-C]{4}$"},
        favouritePostId={"type": "integer"},
    ),
    "Post": _object(
        ["title", "userId"],
        title={"type": "string", "maxLength": 20},
        userId={"type": "integer"},
        user={"allOf": [{"$ref": "#/components/schemas/User"}], "readOnly": True},
        commentCount={"type": "integer", "readOnly": True},
        parentId={"type": "integer", "nullable": True},
        createdAt={"type": "string", "format": "date-time", "readOnly": True},
    ),
    "Comment": _object(["body"], body=TEXT, postId={"type": "integer", "readOnly": True}),
    "Profile": {"type": "object", "properties": {"motto": TEXT}},
}


def _paths(collection, name, key, *above):
    schema = {"$ref": f"#/components/schemas/{name}"}
    one, outer = (
        as_json(schema),
        [{"name": each, "in": "path", "required": True, "schema": {"type": "integer"}} for each in (*above, key)],
    )
    return {
        collection: {
            "parameters": outer[:-1],
            "get": {"responses": {"200": as_json({"type": "array", "items": schema}), "404": {}}},
            "post": {"requestBody": one, "responses": {"201": one, "404": {}}},
        },
        f"{collection}/{{{key}}}": {
            "parameters": outer,
            "get": {"responses": {"200": one, "404": {}}},
            "delete": {"responses": {"204": {}, "404": {}}},
        },
    }


def document():
    profile = as_json({"$ref": "#/components/schemas/Profile"})
    return {
        "openapi": "3.0.3",
        "info": {"title": "Blog", "version": "1"},
        "paths": {
            **_paths("/users", "User", "userId"),
            **_paths("/posts", "Post", "postId"),
            **_paths("/posts/{postId}/comments", "Comment", "commentId", "postId"),
            "/profile": {
                "get": {"responses": {"200": profile}},
                "put": {"requestBody": profile, "responses": {"200": profile}},
            },
        },
        "components": {"schemas": SCHEMAS},
    }
