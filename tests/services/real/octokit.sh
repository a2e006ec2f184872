#!/usr/bin/env bash
# Octokit, GitHub's client, against a mock on this loopback port. With `document`, prints the path of GitHub's document.
CLIENT=$(cd "$(dirname "$0")" && pwd)/octokit.mjs
. "$(dirname "$0")/common.sh"
npm_once @octokit/rest@22.0.1 @octokit/openapi@24.0.0
if [ "$PORT" = document ]; then
  echo "$HOME_OF/node_modules/@octokit/openapi/generated/api.github.com.json"
  exit
fi
ln -s "$HOME_OF/node_modules" node_modules
cp "$CLIENT" .
run node octokit.mjs "http://127.0.0.1:$PORT"
