"""A reproduction as shell lines."""

import json
import re

from petit_replay.report.curl import curl_line, shell_word
from petit_replay.report.events import Capture, Reproduction, Resend

_LAST_SEGMENT = "sed 's|/*$||; s|.*/||'"


def script_lines(reproduction: Reproduction) -> list[str]:
    variables = [*reproduction.fresh, *(each.variable for resend in reproduction.requests for each in resend.captures)]
    lines = [f"{name}=$(date +%s | cut -c3-)" for name in reproduction.fresh]
    is_waiting = False
    for resend in reproduction.requests:
        is_piped = resend.request.is_request_cut
        if resend.captures and not is_piped:
            lines += _capturing(resend, variables)
        else:
            line = curl_line(resend.request, ["-i"] if resend.shows_status else [], variables)
            lines.append(line + ("" if is_piped else " &" if resend.is_racing else "; wait" if is_waiting else ""))
        is_waiting = resend.is_racing
    return lines


def _capturing(resend: Resend, variables: list[str]) -> list[str]:
    first, *others = resend.captures
    if first.header:
        options = ["-s", "-o", "/dev/null", "-w", f"%header{{{first.header}}}"]
        return [f"{first.variable}=$({curl_line(resend.request, options, variables)}{_cut(first)})"]
    curl = curl_line(resend.request, ["-s"], variables)
    if not others:
        return [f"{first.variable}=$({curl} | {_picked(first)})"]
    picks = (f'{each.variable}=$(printf %s "$answer" | {_picked(each)})' for each in resend.captures)
    return [f"answer=$({curl})", "; ".join(picks)]


def _picked(capture: Capture) -> str:
    steps = (
        f".{name}" if re.fullmatch(r"[A-Za-z_]\w*", str(name), re.ASCII) else f"[{json.dumps(name)}]"
        for name in capture.place
    )
    path = "".join(steps)
    return f"jq -r {shell_word(path if path.startswith('.') else f'.{path}')}{_cut(capture)}"


def _cut(capture: Capture) -> str:
    return f" | {_LAST_SEGMENT}" if capture.is_last_segment else ""
