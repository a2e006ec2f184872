"""Creates, reads, lists, updates and deletes a namespace and a ConfigMap, at the URL that it is given."""

import sys

from kubernetes import client


def status_of(call, *arguments):
    try:
        call(*arguments)
    except client.ApiException as error:
        return error.status
    return 200


def names(listed):
    return [each.metadata.name for each in listed.items]


def main(url):
    api = client.CoreV1Api(client.ApiClient(client.Configuration(host=url)))
    namespace = client.V1Namespace(metadata=client.V1ObjectMeta(name="demo", labels={"tier": "test"}))
    made = api.create_namespace(namespace)
    assert made.metadata.uid
    assert made.metadata.creation_timestamp
    assert status_of(api.create_namespace, namespace) == 409
    assert api.read_namespace("demo").metadata.labels == {"tier": "test"}
    assert names(api.list_namespace()) == ["demo"]
    api.patch_namespace("demo", {"metadata": {"labels": {"team": "a"}}})
    read = api.read_namespace("demo")
    assert read.metadata.labels == {"tier": "test", "team": "a"}
    read.metadata.labels = {"team": "b"}
    api.replace_namespace("demo", read)
    read = api.read_namespace_status("demo")
    assert (read.metadata.labels, read.metadata.uid) == ({"team": "b"}, made.metadata.uid)

    for name in ("settings", "more", "last"):
        body = client.V1ConfigMap(metadata=client.V1ObjectMeta(name=name), data={"a": "1"})
        assert api.create_namespaced_config_map("demo", body).metadata.namespace == "demo"
    assert api.read_namespaced_config_map("settings", "demo").data == {"a": "1"}
    assert names(api.list_namespaced_config_map("demo")) == ["settings", "more", "last"]
    api.patch_namespaced_config_map("settings", "demo", {"data": {"b": "2"}})
    patched = api.patch_namespaced_config_map("settings", "demo", [{"op": "remove", "path": "/data/a"}])
    assert patched.data == {"b": "2"}
    body = client.V1ConfigMap(metadata=client.V1ObjectMeta(name="settings"), data={"c": "3"})
    api.replace_namespaced_config_map("settings", "demo", body)
    read = api.read_namespaced_config_map("settings", "demo")
    assert (read.data, read.metadata.namespace) == ({"c": "3"}, "demo")
    api.delete_namespaced_config_map("settings", "demo")
    assert status_of(api.read_namespaced_config_map, "settings", "demo") == 404
    assert names(api.list_namespaced_config_map("demo")) == ["more", "last"]

    api.delete_namespace("demo")
    assert status_of(api.read_namespace, "demo") == 404
    assert status_of(api.read_namespaced_config_map, "more", "demo") == 404
    assert names(api.list_namespace()) == []
    print("done")


if __name__ == "__main__":
    main(sys.argv[1])
