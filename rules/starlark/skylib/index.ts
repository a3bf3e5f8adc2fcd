import bzlLibrary from "./bzl_library.bzl?raw";
import collections from "./lib/collections.bzl?raw";
import dicts from "./lib/dicts.bzl?raw";
import partial from "./lib/partial.bzl?raw";
import paths from "./lib/paths.bzl?raw";
import selects from "./lib/selects.bzl?raw";
import sets from "./lib/sets.bzl?raw";
import shell from "./lib/shell.bzl?raw";
import structs from "./lib/structs.bzl?raw";
import types from "./lib/types.bzl?raw";
import fileRules from "./rules/files.bzl?raw";
import programRules from "./rules/programs.bzl?raw";

const lib = { collections, dicts, partial, paths, selects, sets, new_sets: sets, shell, structs, types };
const rules = [
  ...["copy_file", "expand_template", "select_file", "write_file"].map((name) => [name, fileRules] as const),
  ...["build_test", "diff_test", "native_binary", "run_binary"].map((name) => [name, programRules] as const),
];

/** bk's own versions of bazel_skylib's most used files, by label. */
export const files: ReadonlyMap<string, string> = new Map([
  ["@bazel_skylib//:bzl_library.bzl", bzlLibrary],
  ...Object.entries(lib).map(([name, text]) => [`@bazel_skylib//lib:${name}.bzl`, text] as const),
  ...rules.map(([name, text]) => [`@bazel_skylib//rules:${name}.bzl`, text] as const),
]);
