"""Recipe sharing, in the style of a NestJS application with Mongoose and @nestjs/swagger."""

import contextlib
import itertools
import re
from datetime import UTC, datetime
from http import HTTPStatus
from typing import ClassVar

from routing import Api, Refusal
from serving import main
from shapes import Invalid, array, boolean, integer, partial, record, ref, string

FAULTS = {
    "search_text_used_as_regex": "GET /categories",
    "update_returns_document_before_change": "PATCH /categories/{id}",
    "false_filter_converted_to_true": "GET /recipes",
    "update_overwrites_nested_object": "PATCH /recipes/{id}",
    "deleted_recipe_stays_in_cookbooks": "DELETE /recipes/{id}",
    "skip_not_multiplied_by_limit": "GET /reviews",
    "rating_not_recalculated_on_update": "PATCH /reviews/{id}",
    "review_author_not_checked_on_delete": "DELETE /reviews/{id}",
    "update_reapplies_create_defaults": "PATCH /cookbooks/{id}",
    "recipe_pushed_twice": "POST /cookbooks/{id}/recipes",
}
ALICE, BOB = "65a1f0c2e4b0a7d3c9100001", "65a1f0c2e4b0a7d3c9100002"
TOKENS = {"alice-token": ALICE, "bob-token": BOB}
OBJECT_ID = "^[0-9a-fA-F]{24}$"


def object_id(description=None):
    return string(description, pattern=OBJECT_ID)


def parse_id(text, field=None):
    if not re.fullmatch(OBJECT_ID, text):
        raise Invalid(field, "must be a mongodb id" if field else "Invalid ObjectId")
    return text.lower()


class NestApi(Api):
    key_schema = object_id()
    error_schemas: ClassVar = {
        "ErrorResponseDto": record(
            {"statusCode": integer(), "message": {"oneOf": [string(), array(string())]}, "error": string()},
            ["statusCode", "message"],
        )
    }

    def error_name(self, status):
        return "ErrorResponseDto"

    def error_body(self, status, message, field):
        message = [f"{field}: {message}"] if field else message
        return {"message": message, "error": HTTPStatus(status).phrase, "statusCode": status}

    def route(self, label, *arguments, errors=(), **keywords):
        """ParseObjectIdPipe can refuse any id in a path."""
        return super().route(label, *arguments, errors=[*errors, *([400] if "{" in label else [])], **keywords)

    def finish_document(self):
        """Gives the document the form of @nestjs/swagger: Controller_method ids, tags and security per operation."""
        self.document |= {"openapi": "3.0.0", "tags": [], "servers": []}
        del self.document["security"]
        self.document["components"]["securitySchemes"] = {"bearer": {"scheme": "bearer", "type": "http"}}
        for operations in self.document["paths"].values():
            for operation in operations.values():
                controller, verb, *words = operation["operationId"].split("_")
                operation["operationId"] = f"{controller.title()}Controller_{verb}{''.join(map(str.title, words))}"
                operation["summary"] = operation.pop("description").removesuffix(".")
                operation |= {"tags": [controller], "security": [{"bearer": []}]}
                for declared in operation.setdefault("parameters", []):
                    declared.pop("description", None)


api = NestApi("Recipes API", "Recipes, reviews and cookbooks.", FAULTS, TOKENS)

# Schemas

CATEGORY = {"name": string(minLength=1, maxLength=50), "description": string(maxLength=300)}
INGREDIENT = {
    "name": string(minLength=1, maxLength=80),
    "quantity": integer(minimum=1, maximum=10000),
    "unit": string(enum=["g", "ml", "tsp", "tbsp", "piece"], default="g"),
}
RECIPE = {
    "title": string(minLength=1, maxLength=120),
    "description": string(maxLength=2000),
    "category": object_id("Category id"),
    "servings": integer(minimum=1, maximum=50, default=2),
    "cookTimeMinutes": integer(minimum=0, maximum=1440),
    "difficulty": string(enum=["easy", "medium", "hard"], default="easy"),
    "isVegetarian": boolean(default=False),
    "tags": array(string(minLength=1, maxLength=30), maxItems=10, default=[]),
    "nutrition": ref("NutritionDto"),
}
RECIPE_STATUS = string(enum=["draft", "published"])
REVIEW = {"rating": integer(minimum=1, maximum=5), "comment": string(maxLength=1000)}
COOKBOOK = {
    "name": string(minLength=1, maxLength=80),
    "description": string(maxLength=500),
    "isPublic": boolean(default=False),
}
PAGE_META = {name: integer() for name in ("total", "page", "limit", "totalPages")}


def document_schema(properties, optional):
    stamps = {"createdAt": string(format="date-time"), "updatedAt": string(format="date-time"), "__v": integer()}
    members = {"_id": string()} | properties | stamps
    return record(members, [name for name in members if name not in optional])


api.schemas |= {
    "CreateCategoryDto": record(CATEGORY, ["name"]),
    "UpdateCategoryDto": partial(record(CATEGORY)),
    "Category": document_schema(CATEGORY, ["description"]),
    "NutritionDto": record({name: integer(minimum=0, maximum=10000) for name in ("calories", "protein", "fat")}),
    "CreateIngredientDto": record(INGREDIENT, ["name", "quantity"]),
    "UpdateIngredientDto": partial(record(INGREDIENT)),
    "Ingredient": record({"_id": string()} | INGREDIENT, ["_id", *INGREDIENT]),
    "CreateRecipeDto": record(
        RECIPE | {"ingredients": array(ref("CreateIngredientDto"), default=[])},
        ["title", "category", "cookTimeMinutes"],
    ),
    "UpdateRecipeDto": partial(record(RECIPE)),
    "Recipe": document_schema(
        RECIPE
        | {
            "category": ref("Category"),
            "ingredients": array(ref("Ingredient")),
            "author": string("User id"),
            "status": RECIPE_STATUS,
            "publishedAt": string(format="date-time"),
            "averageRating": {"type": "number"},
            "reviewCount": integer(),
        },
        ["description", "nutrition", "publishedAt"],
    ),
    "CreateReviewDto": record({"recipe": object_id("Recipe id")} | REVIEW, ["recipe", "rating"]),
    "UpdateReviewDto": partial(record(REVIEW)),
    "Review": document_schema({"recipe": string("Recipe id"), "author": string("User id")} | REVIEW, ["comment"]),
    "CreateCookbookDto": record(COOKBOOK, ["name"]),
    "UpdateCookbookDto": partial(record(COOKBOOK)),
    "AddRecipeDto": record({"recipeId": object_id()}, ["recipeId"]),
    "Cookbook": document_schema(
        COOKBOOK | {"owner": string("User id"), "recipes": array(string(), "Recipe ids")}, ["description"]
    ),
    "PaginationMetaDto": record(PAGE_META, PAGE_META),
    **{
        f"Paginated{name}sDto": record({"data": array(ref(name)), "meta": ref("PaginationMetaDto")}, ["data", "meta"])
        for name in ("Recipe", "Review", "Cookbook")
    },
}


def query_parameters(**schemas):
    return [{"name": name, "required": False, "in": "query", "schema": schema} for name, schema in schemas.items()]


def page_parameters(sort_fields, **filters):
    return query_parameters(
        page=integer(minimum=1, default=1),
        limit=integer(minimum=1, maximum=100, default=10),
        sortBy=string(enum=["createdAt", *sort_fields], default="createdAt"),
        sortOrder=string(enum=["asc", "desc"], default="desc"),
        **filters,
    )


# Storage

MODELS = {"categories": "Category", "recipes": "Recipe", "reviews": "Review", "cookbooks": "Cookbook"}
collections = {name: [] for name in MODELS}
id_counter = itertools.count(0x3C41A0)


def new_id():
    return f"66b2d4e19f1c8e5a07{next(id_counter):06x}"


def now():
    return datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def insert(collection, values):
    moment = now()
    document = {"_id": new_id(), **values, "createdAt": moment, "updatedAt": moment, "__v": 0}
    collections[collection].append(document)
    return document


def update(document, changes):
    document.update(changes, updatedAt=now())
    return document


def find(collection, **wanted):
    return [document for document in collections[collection] if wanted.items() <= document.items()]


def find_by_id(collection, key, field=None):
    for document in find(collection, _id=parse_id(key, field)):
        return document
    raise Refusal(404, f"{MODELS[collection]} with ID {key} not found")


def find_own(collection, key, request):
    document = find_by_id(collection, key)
    if document.get("author", document.get("owner")) != request.user:
        raise Refusal(403, "Forbidden resource")
    return document


def filters_of(query, *names):
    """The equality filters of a query, with ids cast."""
    given = {name: query[name] for name in names if name in query}
    return given | {name: parse_id(given[name], name) for name in given.keys() & {"category", "recipe", "author"}}


def containing(documents, field, text):
    return [document for document in documents if text.lower() in document[field].lower()]


def paginate(documents, query, view=dict, skip=None):
    page, limit, field = query.get("page", 1), query.get("limit", 10), query.get("sortBy", "createdAt")
    is_descending = query.get("sortOrder", "desc") == "desc"
    ordered = sorted(documents, key=lambda document: (document[field], document["_id"]), reverse=is_descending)
    skip = (page - 1) * limit if skip is None else skip
    return {
        "data": [view(document) for document in ordered[skip : skip + limit]],
        "meta": {"total": len(ordered), "page": page, "limit": limit, "totalPages": -(-len(ordered) // limit)},
    }


# Categories


def check_category_name(name, own=None):
    if any(other is not own for other in find("categories", name=name)):
        raise Refusal(409, "Category already exists")


@api.route("POST /categories", 201, ref("Category"), body=ref("CreateCategoryDto"), errors=[409])
def categories_create(request):
    """Create a category with a unique name."""
    check_category_name(request.body["name"])
    return insert("categories", request.body)


@api.route("GET /categories", 200, array(ref("Category")), parameters=query_parameters(search=string()))
def categories_find_all(request):
    """List categories, optionally those whose name contains the search text."""
    text = request.query.get("search", "")
    if api.has("search_text_used_as_regex"):  # The text goes into $regex unescaped.
        with contextlib.suppress(re.error, OverflowError):
            return [category for category in find("categories") if re.search(text, category["name"], re.I)]
    return containing(find("categories"), "name", text)


@api.route("GET /categories/{id}", 200, ref("Category"))
def categories_find_one(request, key):
    """Get a category."""
    return find_by_id("categories", key)


@api.route("PATCH /categories/{id}", 200, ref("Category"), body=ref("UpdateCategoryDto"), errors=[409])
def categories_update(request, key):
    """Update a category."""
    category = find_by_id("categories", key)
    check_category_name(request.body.get("name"), category)
    before = dict(category)
    update(category, request.body)
    return before if api.has("update_returns_document_before_change") else category  # No { new: true }.


@api.route("DELETE /categories/{id}", 200, ref("Category"), errors=[409])
def categories_remove(request, key):
    """Delete a category that has no recipes."""
    category = find_by_id("categories", key)
    if find("recipes", category=category["_id"]):
        raise Refusal(409, "Category has recipes")
    collections["categories"].remove(category)
    return category


# Recipes


def populated(recipe):
    """The recipe with its category filled in, and the virtuals made from its stored rating counters."""
    view = dict(recipe, category=find_by_id("categories", recipe["category"]))
    stars, reviews = view.pop("starCount"), view["reviewCount"]
    return view | {"averageRating": round(stars / reviews, 2) if reviews else 0}


def insert_recipe(values, author):
    ingredients = [{"_id": new_id(), **ingredient} for ingredient in values["ingredients"]]
    initial = {"ingredients": ingredients, "author": author, "status": "draft", "reviewCount": 0, "starCount": 0}
    return insert("recipes", values | initial)


def recipe_values(request):
    values = dict(request.body)
    if "category" in values:
        values["category"] = find_by_id("categories", values["category"], "category")["_id"]
    return values


def find_ingredient(recipe, key):
    key = parse_id(key)
    for ingredient in recipe["ingredients"]:
        if ingredient["_id"] == key:
            return ingredient
    raise Refusal(404, f"Ingredient with ID {key} not found")


@api.route("POST /recipes", 201, ref("Recipe"), body=ref("CreateRecipeDto"), errors=[404])
def recipes_create(request):
    """Create a draft recipe."""
    return populated(insert_recipe(recipe_values(request), request.user))


@api.route(
    "GET /recipes",
    200,
    ref("PaginatedRecipesDto"),
    parameters=page_parameters(
        ["title", "cookTimeMinutes"],
        search=string(),
        category=object_id(),
        status=RECIPE_STATUS,
        difficulty=string(enum=RECIPE["difficulty"]["enum"]),
        isVegetarian=boolean(),
        tag=string(),
    ),
)
def recipes_find_all(request):
    """List recipes, optionally searching by title."""
    query = request.query
    wanted = filters_of(query, "category", "status", "difficulty", "isVegetarian")
    if "isVegetarian" in wanted and api.has("false_filter_converted_to_true"):  # Boolean("false") is true.
        wanted["isVegetarian"] = True
    recipes = containing(find("recipes", **wanted), "title", query.get("search", ""))
    if "tag" in query:
        recipes = [recipe for recipe in recipes if query["tag"] in recipe["tags"]]
    return paginate(recipes, query, populated)


@api.route("GET /recipes/{id}", 200, ref("Recipe"))
def recipes_find_one(request, key):
    """Get a recipe."""
    return populated(find_by_id("recipes", key))


@api.route("PATCH /recipes/{id}", 200, ref("Recipe"), body=ref("UpdateRecipeDto"), errors=[403])
def recipes_update(request, key):
    """Update your recipe. Fields that are not sent keep their values."""
    recipe, changes = find_own("recipes", key, request), recipe_values(request)
    # The fault: $set is given the nested object, not dotted paths.
    if "nutrition" in changes and not api.has("update_overwrites_nested_object"):
        changes["nutrition"] = recipe.get("nutrition", {}) | changes["nutrition"]
    return populated(update(recipe, changes))


@api.route("DELETE /recipes/{id}", 200, ref("Recipe"), errors=[403])
def recipes_remove(request, key):
    """Delete your recipe with its reviews and cookbook entries."""
    recipe = find_own("recipes", key, request)
    collections["recipes"].remove(recipe)
    for review in find("reviews", recipe=recipe["_id"]):
        collections["reviews"].remove(review)
    if not api.has("deleted_recipe_stays_in_cookbooks"):  # The fault: no $pull of the references.
        for cookbook in find("cookbooks"):
            if recipe["_id"] in cookbook["recipes"]:
                pull_recipe(cookbook, recipe["_id"])
    return populated(recipe)


@api.route("PATCH /recipes/{id}/publish", 200, ref("Recipe"), errors=[403, 409])
def recipes_publish(request, key):
    """Publish your draft recipe."""
    recipe = find_own("recipes", key, request)
    if recipe["status"] == "published":
        raise Refusal(409, "Recipe is already published")
    return populated(update(recipe, {"status": "published", "publishedAt": now()}))


@api.route("POST /recipes/{id}/ingredients", 201, ref("Recipe"), body=ref("CreateIngredientDto"), errors=[403])
def recipes_add_ingredient(request, key):
    """Add an ingredient to your recipe."""
    recipe = find_own("recipes", key, request)
    return populated(update(recipe, {"ingredients": [*recipe["ingredients"], {"_id": new_id(), **request.body}]}))


@api.route(
    "PATCH /recipes/{id}/ingredients/{ingredientId}", 200, ref("Recipe"), body=ref("UpdateIngredientDto"), errors=[403]
)
def recipes_update_ingredient(request, key, ingredient_key):
    """Update an ingredient of your recipe."""
    recipe = find_own("recipes", key, request)
    find_ingredient(recipe, ingredient_key).update(request.body)
    return populated(update(recipe, {}))


@api.route("DELETE /recipes/{id}/ingredients/{ingredientId}", 200, ref("Recipe"), errors=[403])
def recipes_remove_ingredient(request, key, ingredient_key):
    """Remove an ingredient from your recipe."""
    recipe = find_own("recipes", key, request)
    recipe["ingredients"].remove(find_ingredient(recipe, ingredient_key))
    return populated(update(recipe, {}))


# Reviews


def recalculate_rating(recipe_key):
    ratings = [review["rating"] for review in find("reviews", recipe=recipe_key)]
    find_by_id("recipes", recipe_key).update(reviewCount=len(ratings), starCount=sum(ratings))


def insert_review(values, author):
    review = insert("reviews", values | {"author": author})
    recalculate_rating(review["recipe"])
    return review


@api.route("POST /reviews", 201, ref("Review"), body=ref("CreateReviewDto"), errors=[404, 409])
def reviews_create(request):
    """Review a recipe, once per user."""
    recipe = find_by_id("recipes", request.body["recipe"], "recipe")
    if find("reviews", recipe=recipe["_id"], author=request.user):
        raise Refusal(409, "You have already reviewed this recipe")
    return insert_review(request.body | {"recipe": recipe["_id"]}, request.user)


@api.route(
    "GET /reviews",
    200,
    ref("PaginatedReviewsDto"),
    parameters=page_parameters(["rating"], recipe=object_id(), author=object_id(), rating=REVIEW["rating"]),
)
def reviews_find_all(request):
    """List reviews."""
    query = request.query
    skip = query.get("page", 1) - 1 if api.has("skip_not_multiplied_by_limit") else None
    return paginate(find("reviews", **filters_of(query, "recipe", "author", "rating")), query, skip=skip)


@api.route("GET /reviews/{id}", 200, ref("Review"))
def reviews_find_one(request, key):
    """Get a review."""
    return find_by_id("reviews", key)


@api.route("PATCH /reviews/{id}", 200, ref("Review"), body=ref("UpdateReviewDto"), errors=[403])
def reviews_update(request, key):
    """Update your review."""
    review = update(find_own("reviews", key, request), request.body)
    if not api.has("rating_not_recalculated_on_update"):  # The fault: findByIdAndUpdate runs no save hook.
        recalculate_rating(review["recipe"])
    return review


@api.route("DELETE /reviews/{id}", 200, ref("Review"), errors=[403])
def reviews_remove(request, key):
    """Delete your review."""
    skips_check = api.has("review_author_not_checked_on_delete")
    review = find_by_id("reviews", key) if skips_check else find_own("reviews", key, request)
    collections["reviews"].remove(review)
    recalculate_rating(review["recipe"])
    return review


# Cookbooks


def is_visible(cookbook, request):
    return cookbook["isPublic"] or cookbook["owner"] == request.user


def pull_recipe(cookbook, recipe_key):
    return update(cookbook, {"recipes": [key for key in cookbook["recipes"] if key != recipe_key]})


@api.route("POST /cookbooks", 201, ref("Cookbook"), body=ref("CreateCookbookDto"))
def cookbooks_create(request):
    """Create a cookbook."""
    return insert("cookbooks", request.body | {"owner": request.user, "recipes": []})


@api.route(
    "GET /cookbooks", 200, ref("PaginatedCookbooksDto"), parameters=page_parameters(["name"], isPublic=boolean())
)
def cookbooks_find_all(request):
    """List your own and public cookbooks."""
    cookbooks = find("cookbooks", **filters_of(request.query, "isPublic"))
    return paginate([cookbook for cookbook in cookbooks if is_visible(cookbook, request)], request.query)


@api.route("GET /cookbooks/{id}", 200, ref("Cookbook"), errors=[403])
def cookbooks_find_one(request, key):
    """Get your own or a public cookbook."""
    cookbook = find_by_id("cookbooks", key)
    if not is_visible(cookbook, request):
        raise Refusal(403, "Forbidden resource")
    return cookbook


@api.route("PATCH /cookbooks/{id}", 200, ref("Cookbook"), body=ref("UpdateCookbookDto"), errors=[403])
def cookbooks_update(request, key):
    """Update your cookbook."""
    # The fault: PartialType inherits the initialisers of the create DTO.
    defaults = {"isPublic": False} if api.has("update_reapplies_create_defaults") else {}
    return update(find_own("cookbooks", key, request), defaults | request.body)


@api.route("DELETE /cookbooks/{id}", 200, ref("Cookbook"), errors=[403])
def cookbooks_remove(request, key):
    """Delete your cookbook."""
    cookbook = find_own("cookbooks", key, request)
    collections["cookbooks"].remove(cookbook)
    return cookbook


@api.route("POST /cookbooks/{id}/recipes", 201, ref("Cookbook"), body=ref("AddRecipeDto"), errors=[403])
def cookbooks_add_recipe(request, key):
    """Add a recipe to your cookbook if it is not already there."""
    cookbook = find_own("cookbooks", key, request)
    recipe = find_by_id("recipes", request.body["recipeId"], "recipeId")
    if recipe["_id"] not in cookbook["recipes"] or api.has("recipe_pushed_twice"):  # $push for $addToSet.
        update(cookbook, {"recipes": [*cookbook["recipes"], recipe["_id"]]})
    return cookbook


@api.route("DELETE /cookbooks/{id}/recipes/{recipeId}", 200, ref("Cookbook"), errors=[403])
def cookbooks_remove_recipe(request, key, recipe_key):
    """Remove a recipe from your cookbook."""
    cookbook, recipe_key = find_own("cookbooks", key, request), parse_id(recipe_key)
    if recipe_key not in cookbook["recipes"]:
        raise Refusal(404, "Recipe is not in this cookbook")
    return pull_recipe(cookbook, recipe_key)


def seed():
    soups, mains, baking = (
        insert("categories", {"name": name, "description": description})["_id"]
        for name, description in (("Soups", "Hot and cold"), ("Mains", "Evening meals"), ("Baking", "Bread and cakes"))
    )
    recipe_keys = []
    for author, values, ingredients in (
        (ALICE, ("Lentil soup", "Spiced with cumin.", soups, 4, 35, "easy", True, ["winter"]), ["Lentils", "Onion"]),
        (BOB, ("Chicken tagine", "Slow and mild.", mains, 6, 90, "medium", False, ["stew"]), ["Chicken", "Apricots"]),
        (ALICE, ("Rye loaf", "A dense sourdough.", baking, 10, 60, "hard", True, ["bread"]), ["Rye flour", "Starter"]),
        (BOB, ("Fish chowder", "Thick and smoky.", soups, 2, 25, "easy", False, ["winter"]), ["Haddock", "Potato"]),
    ):
        details = {
            "nutrition": {"calories": 300 + 70 * len(recipe_keys), "protein": 18, "fat": 9},
            "ingredients": [{"name": name, "quantity": 250, "unit": "g"} for name in ingredients],
        }
        recipe_keys.append(insert_recipe(dict(zip(RECIPE, values, strict=False)) | details, author)["_id"])
    for recipe in collections["recipes"][:3]:
        update(recipe, {"status": "published", "publishedAt": now()})
    for author, index, rating, comment in ((BOB, 0, 5, "Lovely."), (ALICE, 1, 4, "Good."), (BOB, 2, 3, "Heavy.")):
        insert_review({"recipe": recipe_keys[index], "rating": rating, "comment": comment}, author)
    insert("cookbooks", {"name": "Weeknights", "isPublic": True, "owner": ALICE, "recipes": recipe_keys[:2]})
    insert("cookbooks", {"name": "To try", "isPublic": False, "owner": BOB, "recipes": recipe_keys[2:3]})


if __name__ == "__main__":
    seed()
    api.finish_document()
    main(api, collections)
