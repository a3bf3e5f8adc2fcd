import { BkError, type Diagnostic, type Place } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import { formatPath } from "../yaml/data.ts";
import { type FieldPath, isNameField, replaceStrings } from "./fields.ts";
import { describeObject } from "./object.ts";
import { type LocatedObject, placeOfField } from "./read.ts";

export interface ImageNames {
  /** The references and labels by which objects ask for it. */
  readonly names: readonly string[];
  /** `sha256:...` */
  readonly digest: string;
  /** What they get. */
  readonly pinned: string;
}

export interface ImageUse {
  /** The names that objects asked for. */
  readonly used: ReadonlySet<string>;
  /** What else stands in image fields. */
  readonly others: ReadonlySet<string>;
}

/** What a placeholder gives, and for the image of which name. */
export interface ImageVariable {
  readonly name: string;
  readonly value: string;
}

const SHORT_DIGEST_LENGTH = 10;
const PLACEHOLDER = /\{\{\s*([^\s{}]+)\s*\}\}/g;

export function isLabel(text: string): boolean {
  return /^(@[\w.+~-]*)?\/\/\S+$/.test(text);
}

export function undeclaredImageFix(label: string, known: Iterable<string>): string {
  return didYouMean(label, known) ?? `add "${label.replace(/\.(short-)?digest$/, "")}" to images`;
}

/** `NAME`, `NAME.digest` and `NAME.short-digest` for every name. Of two images with one name, the first has it. */
export function imageVariables(images: readonly ImageNames[]): Map<string, ImageVariable> {
  const variables = new Map<string, ImageVariable>();
  for (const { names, digest, pinned } of images.toReversed()) {
    const hex = digest.slice(digest.indexOf(":") + 1);
    for (const name of names) {
      variables.set(name, { name, value: pinned });
      variables.set(`${name}.digest`, { name, value: hex });
      variables.set(`${name}.short-digest`, { name, value: hex.slice(0, SHORT_DIGEST_LENGTH) });
    }
  }
  return variables;
}

/** A ConfigMap's key or an annotation may be called `image` and mean a picture. */
export function isImageField(path: FieldPath): boolean {
  return path.at(-1) === "image" && !["data", "stringData", "annotations", "labels"].includes(String(path.at(-2)));
}

/** A cheap test of YAML that a tool wrote: if it fails, `replaceImages` with no images would find nothing to refuse. */
export function mayNameImageLabel(yaml: string): boolean {
  return /(image: ['"]?|\{\{\s*)(@[\w.+~-]*)?\/\/|image: ['"]?:/.test(yaml);
}

/** An image's nickname, such as `web`, is often also the name of its container and of its program. */
function isCoincidence(text: string, path: FieldPath): boolean {
  return !/[/:]/.test(text) && (isNameField(path) || (path.at(-2) === "command" && path.at(-1) === 0));
}

export interface ReplaceOptions {
  warn(warning: Diagnostic): void;
  /** Where a text was written, for objects that a tool has rewritten since. */
  locate?(text: string): Place | undefined;
  /** Leaves `{{NAME}}` alone, because an earlier step has dealt with it. */
  readonly skipsPlaceholders?: boolean;
  /** Lets labels that are not among the images stay, for a later target to replace. */
  readonly allowsLabels?: boolean;
}

/** Replaces each string that is an image's name, and each `{{NAME}}` inside one. Nothing else is taken for an image. */
export function replaceImages(
  objects: readonly LocatedObject[],
  images: readonly ImageNames[],
  { warn, locate, skipsPlaceholders, allowsLabels }: ReplaceOptions,
): ImageUse {
  const variables = imageVariables(images);
  const labels = images.flatMap(({ names }) => names.filter(isLabel));
  const [used, others] = [new Set<string>(), new Set<string>()];
  const use = ({ name, value }: ImageVariable) => {
    used.add(name);
    return value;
  };

  for (const located of objects) {
    const undeclared = (label: string, path: FieldPath): Diagnostic => ({
      message: `${label}, in ${formatPath(path)} of ${describeObject(located.object)}, is not among the target's images`,
      place: locate ? locate(label) : placeOfField(located, path),
      fix: undeclaredImageFix(label, variables.keys()),
    });
    const refuse = (label: string, path: FieldPath) => {
      const { message, ...details } = undeclared(label, path);
      if (!allowsLabels) throw new BkError(message, details);
    };

    replaceStrings(located.object, (text, path) => {
      const whole = variables.get(text);
      if (whole?.name === text && !isCoincidence(text, path)) return use(whole);
      if (!skipsPlaceholders && text.includes("{{")) {
        return text.replace(PLACEHOLDER, (placeholder, name: string) => {
          const variable = variables.get(name);
          if (!variable && isLabel(name)) refuse(name, path);
          return variable ? use(variable) : placeholder;
        });
      }
      if (isImageField(path)) {
        if (isLabel(text) || text.startsWith(":")) refuse(text, path);
        others.add(text);
      } else if (isLabel(text) && didYouMean(text, labels)) {
        warn(undeclared(text, path));
      }
      return text;
    });
  }
  return { used, others };
}
