// Creates, reads, lists, updates and deletes a repository, an issue, a comment and a label. GitHub deletes no issue.
import assert from "node:assert/strict";
import { Octokit } from "@octokit/rest";

const baseUrl = process.argv[2];
const onlyTheMock = (url, options) => {
  assert.ok(url.startsWith(`${baseUrl}/`), `${url} is not the mock's`);
  return fetch(url, { ...options, redirect: "error" });
};
const octokit = new Octokit({ baseUrl, request: { fetch: onlyTheMock }, log: { ...console, debug() {}, info() {}, warn() {}, error() {} } });
const { repos, issues, users } = octokit.rest;
const data = async (answer) => (await answer).data;
const all = async (answer, field) => (await data(answer)).map((each) => each[field]);
const isGone = (answer) => assert.rejects(answer, { status: 404 });

async function live(made, list) {
  const at = { owner: made.owner.login, repo: made.name };
  assert.equal(made.full_name, `${at.owner}/demo`);
  assert.equal((await data(repos.get(at))).description, "First");
  assert.equal((await data(octokit.request(`GET ${made.url}`))).id, made.id);
  assert.deepEqual(await all(list(), "name"), ["demo"]);
  await repos.update({ ...at, description: "Second" });
  assert.equal((await data(repos.get(at))).description, "Second");

  await issues.createLabel({ ...at, name: "bug", color: "ff0000" });
  await assert.rejects(issues.createLabel({ ...at, name: "bug" }), (error) => [409, 422].includes(error.status));
  assert.equal((await data(issues.getLabel({ ...at, name: "bug" }))).color, "ff0000");
  await issues.updateLabel({ ...at, name: "bug", color: "00ff00" });
  assert.deepEqual(await all(issues.listLabelsForRepo(at), "color"), ["00ff00"]);
  await issues.updateLabel({ ...at, name: "bug", new_name: "a defect" });
  await isGone(issues.getLabel({ ...at, name: "bug" }));
  assert.equal((await data(issues.getLabel({ ...at, name: "a defect" }))).color, "00ff00");

  const made3 = [];
  for (const title of ["One", "Two", "Three"]) made3.push(await data(issues.create({ ...at, title, body: "Text" })));
  assert.equal(new Set(made3.map((each) => each.id)).size, 3);
  const [one, two] = made3.map((each) => ({ ...at, issue_number: each.number }));
  assert.equal((await data(issues.get(two))).title, "Two");
  const paged = await octokit.paginate(issues.listForRepo, { ...at, per_page: 2 });
  assert.deepEqual(paged.map((each) => each.title).sort(), ["One", "Three", "Two"]);
  await issues.update({ ...two, title: "Done", state: "closed" });
  assert.deepEqual(await all(issues.listForRepo({ ...at, state: "closed" }), "title"), ["Done"]);
  assert.equal((await data(issues.listForRepo({ ...at, state: "all" }))).length, 3);

  const comment = { ...at, comment_id: (await data(issues.createComment({ ...one, body: "Hello" }))).id };
  await issues.createComment({ ...two, body: "Elsewhere" });
  assert.equal((await data(issues.getComment(comment))).body, "Hello");
  await issues.updateComment({ ...comment, body: "Edited" });
  assert.deepEqual(await all(issues.listComments(one), "body"), ["Edited"]);
  assert.deepEqual(await all(issues.listCommentsForRepo(at), "body"), ["Edited", "Elsewhere"]);
  await issues.deleteComment(comment);
  await isGone(issues.getComment(comment));
  assert.deepEqual(await data(issues.listComments(one)), []);

  await issues.deleteLabel({ ...at, name: "a defect" });
  assert.deepEqual(await data(issues.listLabelsForRepo(at)), []);
  await repos.update({ ...at, name: "renamed" });
  await isGone(repos.get(at));
  at.repo = "renamed";
  assert.equal((await data(issues.get({ ...one, ...at }))).title, "One");
  await repos.delete(at);
  await isGone(repos.get(at));
  await isGone(issues.get({ ...one, ...at }));
  assert.deepEqual(await data(list()), []);
}

const fields = { name: "demo", description: "First" };
const own = await data(repos.createForAuthenticatedUser(fields));
assert.equal(own.owner.login, (await data(users.getAuthenticated())).login);
await live(own, () => repos.listForAuthenticatedUser());
const theirs = await data(repos.createInOrg({ org: "acme", ...fields }));
assert.equal(theirs.owner.login, "acme");
await live(theirs, () => repos.listForOrg({ org: "acme" }));
console.log("done");
