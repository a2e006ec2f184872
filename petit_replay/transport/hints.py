"""What to try when a service turned every request away."""

from petit_replay.model.sessions import login_operations
from petit_replay.openapi.refs import Node, mapping
from petit_replay.openapi.urls import base_path, segments
from petit_replay.spec import Spec
from petit_replay.text import printable, shorten

_LONGEST_DESCRIPTION = 160


def credentials_hint(spec: Spec) -> str:
    """One line for each way in, with what the document says about it."""
    asked = {name for operation in spec.operations for choice in operation.security for name in choice}
    schemes = {name: each for name, each in spec.security_schemes.items() if name in asked or not asked}
    ways: dict[str, list[str]] = {}
    if logins := login_operations(spec.operations):
        ways["--login user:password"] = [f"signs in at {logins[0].label}"]
    for name, scheme in schemes.items():
        description = shorten(" ".join(str(scheme.get("description") or "").split()), _LONGEST_DESCRIPTION)
        place = f" in the {scheme.get('in')} {scheme.get('name')}" if scheme.get("type") == "apiKey" else ""
        use = f"for '{name}'{place}{f': {description}' if description else ''}"
        ways.setdefault(_option_for(scheme), []).append(use)
    if not ways:
        return "The document declares no security scheme; give credentials with --login, -H or --auth."
    lines = (printable(f"  {option}  ({', '.join(uses)})") for option, uses in ways.items())
    return "\n".join(["Give credentials, or check those that you gave:", *lines])


def _option_for(scheme: Node) -> str:
    flows = mapping(scheme.get("flows"))
    if "password" in flows or scheme.get("flow") == "password":
        return "--login user:password"
    if scheme.get("type") == "apiKey" and str(scheme.get("name")).lower() == "authorization":
        return "-H 'Authorization: VALUE'"
    if scheme.get("type") == "apiKey" and scheme.get("in") == "cookie":
        return f"-H 'Cookie: {scheme.get('name')}=VALUE'"
    if scheme.get("type") == "apiKey":
        return "--api-key KEY"
    if str(scheme.get("scheme")).lower() == "basic":
        return "--auth user:password"
    if "clientCredentials" in flows:
        return "--client-id ID --client-secret SECRET"
    return "--cert FILE" if scheme.get("type") == "mutualTLS" else "-H 'Authorization: Bearer TOKEN'"


def base_url_hint(spec: Spec, base_url: str | None) -> str:
    """For a run that met 404s. The document's paths may hold the base path already."""
    base, paths = segments(base_path(base_url or "")), [segments(each.path) for each in spec.operations]
    for start in range(len(base)):
        doubled = base[start:]
        if base_url and 2 * sum(path[: len(doubled)] == doubled for path in paths) > len(paths):
            prefix = "/" + "/".join(doubled)
            return (
                f"The document's paths start with {prefix} already, so requests went to {prefix}{prefix}/. "
                f"Give --url {base_url.removesuffix(prefix)}"
            )
    return "Check that the base URL includes the base path."
