import { sha256 } from "../base/hash.ts";
import { type Data, type DataMap, dig, digString, toJsonText } from "../yaml/data.ts";
import type { KubeObject } from "./object.ts";

export const HIDDEN = "(hidden)";

const VALUE_FIELDS = ["data", "stringData"];
/** These annotations repeat the whole object, values included. */
const COPIES = ["kubectl.kubernetes.io/last-applied-configuration", "kapp.k14s.io/original"];
const FINGERPRINTS = /\(hidden\)[0-9a-f]{64}/g;

/** The Secrets in a value, also those that another object wraps, as a template or a policy does. */
function secretsIn(data: Data): DataMap[] {
  if (typeof data !== "object" || data === null) return [];
  const isSecret = digString(data, "kind") === "Secret" && (digString(data, "apiVersion") ?? "v1") === "v1";
  return isSecret ? [data as DataMap] : [...data.values()].flatMap(secretsIn);
}

/** Whether committing the object would give a secret away. What SOPS or Sealed Secrets encrypted does not. */
export function holdsPlaintextSecret(object: KubeObject): boolean {
  if (digString(object, "kind") === "SealedSecret") return false;
  const isSafe = (value: Data) =>
    value === null || value === "" || (object.has("sops") && typeof value === "string" && /^ENC\[.*\]$/s.test(value));
  return secretsIn(object)
    .flatMap((secret) => VALUE_FIELDS.map((field) => secret.get(field) ?? null))
    .some((values) => !(values instanceof Map ? [...values.values()] : [values]).every(isSafe));
}

function mask(object: KubeObject, standIn: (value: Data) => string): KubeObject {
  if (secretsIn(object).length === 0) return object;
  const copy = structuredClone(object);
  const hide = (holder: Data | undefined, keys: Iterable<string>) => {
    if (!(holder instanceof Map)) return;
    for (const key of keys) if (holder.has(key)) holder.set(key, standIn(holder.get(key)!));
  };
  for (const secret of secretsIn(copy)) {
    for (const field of VALUE_FIELDS) {
      const values = secret.get(field);
      if (values instanceof Map) hide(values, values.keys());
      else if (values !== null) hide(secret, [field]);
    }
    for (const holder of new Set([secret, copy])) hide(dig(holder, "metadata", "annotations"), COPIES);
  }
  return copy;
}

/** The object, or a copy that is safe to show. */
export function maskSecrets(object: KubeObject): KubeObject {
  return mask(object, () => HIDDEN);
}

/** Like `maskSecrets`, but values that differed still do. Pass what is shown of it through `dropFingerprints`. */
export function fingerprintSecrets(object: KubeObject): KubeObject {
  return mask(object, (value) => HIDDEN + sha256(toJsonText(value)));
}

export function dropFingerprints(text: string): string {
  return text.replace(FINGERPRINTS, HIDDEN);
}
