import { isRecord, type Json, mapStrings } from "../../src/base/json.ts";
import { attr } from "../../src/graph/attributes.ts";
import { defineRule } from "../../src/graph/rule.ts";
import type { TemplateArgs } from "./template-runner.ts";

export const template = defineRule({
  name: "template",
  doc: "Fills in a Handlebars template. An unknown name is an error, and nothing is escaped for HTML.",
  attrs: {
    src: attr.label("The template.", { mandatory: true, aliases: ["template"] }),
    out: attr.output("The file to make.", { mandatory: true }),
    values: attr.json("A dict of the names that the template uses. Strings take stamps, such as {BUILD_USER}.", {
      aliases: ["substitutions"],
    }),
    defines: attr.stringList("Keys of --define to offer as names too."),
    data: attr.labelDict("Names whose values come from files: a .json file is parsed, any other is text."),
    partials: attr.labelDict("Templates that {{> name}} includes."),
    executable: attr.bool("Make the output executable.", { aliases: ["is_executable"] }),
  },

  analyze(ctx) {
    const { src, out, values = {}, defines, executable } = ctx.attrs;
    if (!isRecord(values)) throw ctx.error('"values" must be a dict', { attribute: "values" });
    const defined = defines.map((name) => {
      const value = ctx.define(name);
      if (value !== undefined) return [name, value];
      throw ctx.error(`${name} is not defined`, { attribute: "defines", fix: `pass --define ${name}=...` });
    });
    const names = [...Object.keys(values), ...defines, ...ctx.attrs.data.keys()];
    const repeated = names.find((name, i) => names.indexOf(name) !== i);
    if (repeated !== undefined) throw ctx.error(`the name "${repeated}" is given twice`, { fix: "rename one of them" });

    const source = ctx.singleFile(src, "src");
    const [data = [], partials = []] = (["data", "partials"] as const).map((attribute) =>
      Array.from(ctx.attrs[attribute], ([name, target]) => ({ name, file: ctx.singleFile(target, attribute) })),
    );
    const paths = (named: typeof data) => named.map(({ name, file }) => [name, file.path] as const);
    const stamped = mapStrings(values as Json, (text) => ctx.stamp(text, "values")) as Record<string, Json>;
    ctx.addAction({
      kind: "template",
      args: {
        source: source.path,
        output: out.path,
        values: { ...stamped, ...Object.fromEntries(defined) },
        data: paths(data),
        partials: paths(partials),
        executable,
      } satisfies TemplateArgs,
      inputs: [source, ...[...data, ...partials].map(({ file }) => file)],
      outputs: [out],
    });
    return { files: [out], executable: executable ? out : undefined };
  },
});
