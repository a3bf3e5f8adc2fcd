import { expect, test } from "vitest";
import { complaintsIn } from "../../src/cluster/kubectl.ts";
import { sortPassedOn } from "../../src/cluster/passed-on.ts";
import { formatSelector, parseSelector } from "../../src/cluster/selector.ts";

test("kubectl's errors lose their log lines and the patches that they quote", () => {
  const stderr = `E0102 03:04:05.678901   22622 memcache.go:265] "Unhandled Error"
Error from server (Invalid): error when applying patch:
{"stringData":{"p":"hunter23"}}
to:
Resource: "/v1, Resource=secrets", GroupVersionKind: "/v1, Kind=Secret"
Name: "s", Namespace: "default"
for: "STDIN": error when patching "STDIN": Secret "s" is invalid
expects a string, error found in #10 byte of ...|"n":1,"pw|..., bigger context ...|ter23"}}
|...
error: error validating "STDIN": error validating data: unknown field "x"; if you choose to ignore these errors, turn it off
`;
  expect(complaintsIn(stderr)).toEqual([
    'Error from server (Invalid): Secret "s" is invalid',
    "expects a string",
    'unknown field "x"',
  ]);
});

test("credentials go to every call of kubectl, and other flags to the verb's alone", () => {
  expect(sortPassedOn("--as ann --field-manager me --request_timeout=5s -v 4 --force".split(" "))).toEqual({
    globalFlags: ["--as=ann", "--request_timeout=5s", "-v=4"],
    verbFlags: ["--field-manager", "me", "--force"],
  });
});

test.each([
  "-f x",
  "-kdir",
  "-Rf x",
  "--filename=x",
  "--all",
  "--all_namespaces",
  "-A",
  "pods",
  "--force=true pods",
  "--as",
])("%s is not passed on", (words) =>
  expect(() => sortPassedOn(words.split(" "))).toThrow(/not the target's|neither a flag|needs a value/),
);

test("selectors mean what they do to kubectl", () => {
  const matches = (text) => parseSelector(text)({ app: "web", "a.b/tier": "1" });
  const matching = ["app=web", "app==web,a.b/tier", "x!=1", "app in (db, web),!x", "x notin (a)", "!constructor"];
  expect(matching.filter(matches)).toEqual(matching);
  expect(["app=", "app!=web", "!app", "x", "app=web,x=1", "app notin (web)"].filter(matches)).toEqual([]);
  for (const bad of ["", "a=b=c", "!a=b", "a in b", "a,"])
    expect(() => parseSelector(bad)).toThrow("not a label selector");

  const matchExpressions = [
    { key: "b", operator: "NotIn", values: ["1", "2"] },
    { key: "c", operator: "DoesNotExist" },
  ];
  expect(formatSelector({ matchLabels: { a: "1" }, matchExpressions })).toBe("a=1,b notin (1,2),!c");
});
