import { formatPlace, type Place } from "../base/diagnostic.ts";
import { didYouMean } from "../base/suggest.ts";
import {
  describeObject,
  groupKind,
  identify,
  identityKey,
  isCustomResourceDefinition,
  type KubeObject,
} from "../manifest/object.ts";
import { type LocatedObject, placeOfField } from "../manifest/read.ts";
import { kindDefinedBy } from "../manifest/scope.ts";
import { digString, formatPath } from "../yaml/data.ts";
import { checkBuiltIn, checkMetadata, modelsOf } from "./built-in.ts";
import { checkCustom } from "./custom.ts";
import type { Flaw } from "./flaw.ts";
import { checkLifetime, SCHEMA_VERSION } from "./lifetimes.ts";

export interface Subject extends LocatedObject {
  /** Two objects of one name clash only if they are bound for the same cluster. */
  readonly cluster?: string;
}

export interface Finding {
  readonly place?: Place;
  /** `Deployment/web` */
  readonly object?: string;
  /** `spec.replicas` */
  readonly field?: string;
  readonly message: string;
  readonly fix?: string;
}

export interface Checks {
  /** Of Kubernetes 1.x. */
  readonly minorVersion: number;
  /** Besides those among the objects. */
  readonly definitions: readonly KubeObject[];
  /** Kinds, as `Kind` or `Kind.group`, whose schema is not consulted. */
  readonly skippedKinds: readonly string[];
  readonly requiresSchemas: boolean;
}

export interface Verdict {
  readonly findings: Finding[];
  /** Custom kinds for which there was no CRD. */
  readonly uncheckedKinds: string[];
}

function findingAt(subject: LocatedObject, { path, message, fix }: Flaw): Finding {
  const field = formatPath(path) || undefined;
  return { place: placeOfField(subject, path), object: describeObject(subject.object), field, message, fix };
}

export function formatFinding({ place, object, field, message, fix }: Finding): string {
  return [place && formatPlace(place), object, field, message].filter(Boolean).join(": ") + (fix ? `; ${fix}` : "");
}

/** Undefined for a kind that only a CRD could describe. */
function checkOwnKind(object: KubeObject): Flaw[] | undefined {
  const { group, kind } = identify(object);
  const apiVersion = digString(object, "apiVersion")!;
  const models = modelsOf(apiVersion);
  const model = models?.get(kind);
  if (model) return checkBuiltIn(object, model);
  const newer = `if it is newer than ${SCHEMA_VERSION}, add it to skip_kinds`;
  if (models)
    return [
      { path: ["kind"], message: `is not a kind of ${apiVersion}`, fix: didYouMean(kind, models.keys()) ?? newer },
    ];
  // The group of a CRD is a domain name.
  if (/^[\w-]+(\.[\w-]+)+\/[\w-]+$/.test(apiVersion) && !modelsOf(`${group}/v1`)) return undefined;
  return [{ path: ["apiVersion"], message: `${apiVersion} is not an API of Kubernetes`, fix: `correct it; ${newer}` }];
}

function duplicates(subjects: readonly Subject[]): Finding[] {
  const seen = new Map<string, Subject>();
  return subjects.flatMap((subject) => {
    const identity = identify(subject.object);
    const key = identityKey(identity) + (subject.cluster ?? "");
    const first = seen.get(key);
    if (!first && identity.name) seen.set(key, subject);
    if (!first) return [];
    const where = first.node.place ? `; the first is at ${formatPlace(first.node.place)}` : "";
    return findingAt(subject, { path: ["metadata", "name"], message: `this object is defined twice${where}` });
  });
}

/** Checks objects without any cluster. */
export function validate(subjects: readonly Subject[], checks: Checks): Verdict {
  const crds = [...checks.definitions, ...subjects.map(({ object }) => object)].filter(isCustomResourceDefinition);
  const definitions = new Map(crds.map((crd) => [kindDefinedBy(crd), crd]));
  const unchecked = new Set<string>();

  function flawsOf(object: KubeObject): Flaw[] {
    const identity = identify(object);
    const kind = groupKind(identity);
    const outdated = checkLifetime(digString(object, "apiVersion")!, identity.kind, checks.minorVersion);
    if (outdated) return [outdated];
    if (checks.skippedKinds.some((skipped) => skipped === kind || skipped === identity.kind)) return [];
    const crd = definitions.get(kind);
    if (crd) return [...checkMetadata(object), ...checkCustom(object, identity.version, crd)];
    const flaws = checkOwnKind(object);
    if (flaws) return flaws;
    const siblings = [...definitions.keys()].filter(
      (defined) => defined.slice(defined.indexOf(".") + 1) === identity.group,
    );
    const hint = didYouMean(
      identity.kind,
      siblings.map((sibling) => sibling.split(".")[0]!),
    );
    if (hint || checks.requiresSchemas) {
      return [
        { path: ["kind"], message: `no CRD among the inputs defines ${kind}`, fix: hint ?? "add its CRD to crds" },
      ];
    }
    unchecked.add(kind);
    return checkMetadata(object);
  }

  const findings = subjects.flatMap((subject) => flawsOf(subject.object).map((flaw) => findingAt(subject, flaw)));
  return { findings: [...findings, ...duplicates(subjects)], uncheckedKinds: [...unchecked] };
}
