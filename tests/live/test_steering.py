"""Making a precondition false by way of other operations."""

import petit_replay
from tests.services.catalogue import Catalogue
from tests.support import save, serve


def test_a_state_that_only_another_action_reaches_is_tried():
    document, service = Catalogue().document(), Catalogue()
    for action in ("withdraw", "sell"):
        post = {"responses": {"204": {}, "404": {}}, "x-requires": ["response_code(GET /items/{id}) == 200"]}
        document["paths"][f"/items/{{id}}/{action}"] = {"post": post}
    post["x-requires"].append("response_body(GET /items/{id}).withdrawn != true")

    def answer(asked):
        _, _, key, action = [*asked.path.split("/"), "", ""][:4]
        if not action:
            return service(asked)
        if row := service.rows.get(int(key)):
            row["withdrawn"] = row.get("withdrawn") or action == "withdraw"
        return 204 if row else 404, {}

    with serve(answer) as served:
        result = petit_replay.record(save("api.json", document), served.url, include="*/sell", seed=1)
    assert [step.failed for step in result.failures] == [post["x-requires"][1:]]
