from tests.services import notes
from tests.support import PETIT, Background, http, save


def test_the_mock_pages_by_the_members_of_an_object():
    number = {"type": ["integer", "string"], "minimum": 0}
    fields = {"page": number, "size": number, "sort": {"type": "array", "items": {"type": "string"}}}
    pageable = {"name": "pageable", "in": "query", "required": True, "schema": {"properties": fields}}
    document = save("api.json", notes.document({"/notes": {"get": {"parameters": [pageable]}}}))
    with Background(PETIT, "mock", document, "--port", 0) as mock:
        for text in "abcde":
            http("POST", f"{mock.url}/notes", json={"text": text})
        page = http("GET", f"{mock.url}/notes?page=1&size=2&sort=id,asc").json()
    assert [note["text"] for note in page] == ["c", "d"]
