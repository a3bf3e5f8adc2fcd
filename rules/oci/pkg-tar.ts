import path from "node:path";
import { staysInside } from "../../src/base/files.ts";
import type { Artifact } from "../../src/exec/action.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule, filesOf, type RuleContext, type Target } from "../../src/graph/rule.ts";
import type { Member, Overrides, TarArgs } from "./tar-runner.ts";

const REPRODUCIBLE = "bk writes plain and gzip archives by itself; use a genrule for any other compression";

export const tarAttributes = {
  srcs: attr.labelList("The files. Each goes in under its base name, unless strip_prefix is set."),
  strip_prefix: attr.string(
    'Keeps the files\' folders, less this one: "." is the package, "static" a folder in it, "/" the workspace.',
  ),
  package_dir: attr.string("The folder of the archive that everything goes in."),
  package_dir_file: attr.label("A file that holds package_dir."),
  remap_paths: attr.stringDict("Replaces the first of these prefixes that the path of a file in srcs starts with."),
  files: attr.labelKeyedDict("Single files, each with its path in the archive."),
  empty_files: attr.stringList("Paths of empty files to add."),
  empty_dirs: attr.stringList("Paths of folders to add."),
  symlinks: attr.stringDict("Symbolic links to add, each with what it points to."),
  deps: attr.labelList("Archives (.tar or .tar.gz) whose entries are copied in, with their own modes and owners."),
  include_runfiles: attr.bool("Add what each program in srcs needs, under PROGRAM.runfiles/_main/."),
  mode: attr.string("The permissions of every file, in octal.", { fallback: "0555" }),
  modes: attr.stringDict("Permissions by path in the archive."),
  preserve_mode: attr.bool("In place of mode, use 0755 for executable files and 0644 for the others."),
  owner: attr.string("The uid.gid of every file.", { fallback: "0.0" }),
  owners: attr.stringDict("uid.gid by path in the archive."),
  ownername: attr.string("The user.group of every file.", { fallback: "." }),
  ownernames: attr.stringDict("user.group by path in the archive."),
  mtime: attr.int("The time of every entry, in seconds since 1970."),
  portable_mtime: attr.bool("Without mtime, the time is 2000-01-01; if False, it is 0.", { fallback: true }),
  stamp: attr.int("1 makes the time that of the build, so that every build gives another archive.", { fallback: 0 }),
  create_parents: attr.bool("Add an entry for each folder that holds a file.", { fallback: true }),
  allow_duplicates_with_different_content: attr.bool("Where two files claim a path, take the last."),
  allow_duplicates_from_deps: attr.bool("Keep an entry of deps whose path is taken, in place of warning of it."),
  extension: attr.choice(["tar", "tar.gz", "tgz", ".tar", ".tar.gz", ".tgz"], "The kind of archive.", {
    fallback: "tar",
  }),
  out: attr.output("The file to make, if not NAME.EXTENSION."),
  compression_level: attr.int("For gzip, from 0 to 9; -1 is 6.", { fallback: -1 }),
  compressor: attr.unsupported(REPRODUCIBLE),
  compressor_args: attr.unsupported(REPRODUCIBLE),
  preserve_mtime: attr.unsupported("a checkout's file times differ from machine to machine; set mtime"),
  package_file_name: attr.unsupported("name the file with out"),
  package_variables: attr.unsupported("name the file with out, and the folder with package_dir"),
};

type Context = RuleContext<typeof tarAttributes>;
type Name = keyof typeof tarAttributes;

const defaultOutput = (name: string, extension: string) => `${name}.${extension.replace(/^\./, "")}`;

function archivePath(ctx: Context, text: string, attribute: Name): string {
  const relative = text.replace(/^\/+/, "");
  if (staysInside(relative)) return path.posix.normalize(relative).replace(/^\.\/?$|\/$/, "");
  throw ctx.error(`"${text}" leads out of the archive`, { attribute, fix: 'write it without ".."' });
}

function placeOf(ctx: Context, file: Artifact): string {
  const { strip_prefix: strip, remap_paths } = ctx.attrs;
  let place = path.posix.basename(file.path);
  if (strip) {
    const prefix = path.posix.join("/", strip.startsWith("/") ? "" : ctx.label.sibling(".").path, strip, "/");
    // A folder is its own prefix, and a file from elsewhere keeps its whole path.
    place = `/${file.path}/`.startsWith(prefix) ? `/${file.path}`.slice(prefix.length) : file.path;
  }
  for (const [from, to] of remap_paths) {
    const start = from.replace(/^\//, "");
    if (place.startsWith(start)) return archivePath(ctx, to + place.slice(start.length), "remap_paths");
  }
  return place;
}

function runfileMembers(ctx: Context, { executable, runfiles = [] }: Target): Member[] {
  if (!executable || !ctx.attrs.include_runfiles) return [];
  const root = `${placeOf(ctx, executable)}.runfiles/_main`;
  return [executable, ...runfiles].map((source) => ({ path: `${root}/${source.path}`, source }));
}

function members(ctx: Context): Member[] {
  const { srcs, files, empty_files, empty_dirs, symlinks } = ctx.attrs;
  return [
    ...filesOf(srcs).map((source) => ({ path: placeOf(ctx, source), source })),
    ...srcs.flatMap((target) => runfileMembers(ctx, target)),
    ...[...files].map(([target, to]) => ({
      path: archivePath(ctx, to, "files"),
      source: ctx.singleFile(target, "files"),
    })),
    ...empty_files.map((to) => ({ path: archivePath(ctx, to, "empty_files") })),
    ...empty_dirs.map((to) => ({ path: archivePath(ctx, to, "empty_dirs"), isFolder: true })),
    ...[...symlinks].map(([to, linkpath]) => {
      if (linkpath !== "") return { path: archivePath(ctx, to, "symlinks"), linkpath };
      throw ctx.error(`the link ${to} points to nothing`, { attribute: "symlinks" });
    }),
  ];
}

/** Each attribute for all files, with its counterpart by path. */
const OVERRIDES = [
  {
    names: ["mode", "modes"],
    shape: /^(?:0o?)?([0-7]{1,4})$/,
    expected: 'octal permissions, such as "0644"',
    read: ([mode]: string[]) => ({ mode: Number.parseInt(mode!, 8) }),
  },
  {
    names: ["owner", "owners"],
    shape: /^([0-3]?\d{1,9})\.([0-3]?\d{1,9})$/,
    expected: 'uid.gid, such as "1000.1000"',
    read: ([uid, gid]: string[]) => ({ uid: Number(uid), gid: Number(gid) }),
  },
  {
    names: ["ownername", "ownernames"],
    shape: /^([^.]*)\.(.*)$/,
    expected: 'user.group, such as "app.app"',
    read: ([uname, gname]: string[]) => ({ uname, gname }),
  },
] as const;

function overrides(ctx: Context): Pick<TarArgs, "forAll" | "byPath"> {
  const forAll: Overrides = {};
  const byPath: [string, Overrides][] = [];
  for (const { names, shape, expected, read } of OVERRIDES) {
    const [one, many] = names;
    const parse = (text: string, attribute: Name) => {
      const match = shape.exec(text);
      if (match) return read(match.slice(1));
      throw ctx.error(`"${attribute}" needs ${expected}, not "${text}"`, { attribute });
    };
    Object.assign(forAll, parse(ctx.attrs[one], one));
    for (const [to, text] of ctx.attrs[many]) byPath.push([archivePath(ctx, to, many), parse(text, many)]);
  }
  return { forAll, byPath };
}

function timeOf(ctx: Context): number | undefined {
  const { stamp, mtime = -1, portable_mtime } = ctx.attrs;
  if (stamp === 1) return Number(ctx.stampValue("BUILD_TIMESTAMP"));
  return mtime >= 0 ? mtime : portable_mtime ? undefined : 0;
}

export const pkgTar = defineRule({
  name: "pkg_tar",
  doc: "A tar archive, such as an image's layer. It is the same bytes on every machine.",
  attrs: tarAttributes,
  implicitOutputs: (name, { out, extension }) => (out ? [] : [defaultOutput(name, extension)]),

  analyze(ctx) {
    const { attrs } = ctx;
    const output = attrs.out ?? ctx.declareFile(defaultOutput(ctx.label.name, attrs.extension));
    const isGzip = attrs.extension.endsWith("gz") || /\.t?gz$/.test(output.path);
    const level = attrs.compression_level;
    if (level < -1 || level > 9 || (level >= 0 && !isGzip)) {
      throw ctx.error('"compression_level" is from 0 to 9, and needs extension = "tar.gz"', {
        attribute: "compression_level",
      });
    }
    for (const [one, other] of [
      ["package_dir", "package_dir_file"],
      ["mode", "preserve_mode"],
      ["mtime", "stamp"],
    ] as const) {
      const isOn = (name: Name) => ctx.isSet(name) && ![false, 0, -1].includes(attrs[name] as number);
      if (isOn(one) && isOn(other)) throw ctx.error(`give "${one}" or "${other}", not both`, { attribute: other });
    }
    const own = members(ctx);
    const archives = filesOf(attrs.deps);
    const rootFile = attrs.package_dir_file && ctx.singleFile(attrs.package_dir_file, "package_dir_file");
    ctx.addAction({
      kind: "tar",
      args: {
        output: output.path,
        root: rootFile ? { file: rootFile.path } : archivePath(ctx, attrs.package_dir ?? "", "package_dir"),
        members: own,
        archives: archives.map((archive) => archive.path),
        ...overrides(ctx),
        mtime: timeOf(ctx),
        gzipLevel: isGzip ? (level < 0 ? 6 : level) : undefined,
        preserveMode: attrs.preserve_mode,
        createParents: attrs.create_parents,
        lastMemberWins: attrs.allow_duplicates_with_different_content,
        keepDuplicates: attrs.allow_duplicates_from_deps,
      } satisfies TarArgs,
      inputs: [...own.flatMap(({ source }) => source ?? []), ...archives, ...(rootFile ? [rootFile] : [])],
      outputs: [output],
    });
    return { files: [output] };
  },
});
