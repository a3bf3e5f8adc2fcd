// Of several objects that once had the same name, a reference means the one that went through the same overlays as the
// referrer. kustomize tells that by the prefixes and suffixes that each was given.
import type { Resource } from "../objects/resource.ts";
import { append } from "../objects/resource-set.ts";

type Side = "prefixes" | "suffixes";

/** Up to this many candidates are compared one by one. */
const FEW = 16;

/** Whether the shorter list is the end of the longer. An empty one ends only another, unless `isLax`. */
function endAlike(a: readonly string[], b: readonly string[], isLax: boolean): boolean {
  if (a.length === 0 || b.length === 0) return isLax || a.length === b.length;
  for (let i = 1; i <= a.length && i <= b.length; i++) if (a[a.length - i] !== b[b.length - i]) return false;
  return true;
}

/** Each end of a list as a key, from the whole list down to nothing. */
const endings = (affixes: readonly string[]) => [...affixes.map((_, i) => affixes.slice(i).join()), ""];

class AffixIndex {
  private readonly byWhole = new Map<string, Resource[]>();
  private readonly byShorterEnd = new Map<string, Resource[]>();

  constructor(
    candidates: readonly Resource[],
    private readonly side: Side,
  ) {
    for (const candidate of candidates) {
      const [whole, ...shorter] = endings(candidate.notes[side]);
      append(this.byWhole, whole!, candidate);
      for (const end of shorter) append(this.byShorterEnd, end, candidate);
    }
  }

  /** The candidates whose lists end as the referrer's does, in groups. */
  alike({ notes }: Resource): Resource[][] {
    const ends = endings(notes[this.side]);
    return [this.byShorterEnd.get(ends[0]!) ?? [], ...ends.map((end) => this.byWhole.get(end) ?? [])];
  }
}

const indexes = new WeakMap<readonly Resource[], AffixIndex[]>();

/** Fewer candidates, among which are all the kin. Without it, many overlays of one base would take quadratic time. */
function narrowed(candidates: readonly Resource[], referrer: Resource): readonly Resource[] {
  if (candidates.length <= FEW) return candidates;
  if (!indexes.has(candidates)) {
    indexes.set(candidates, [new AffixIndex(candidates, "prefixes"), new AffixIndex(candidates, "suffixes")]);
  }
  const size = (groups: Resource[][]) => groups.reduce((sum, group) => sum + group.length, 0);
  const [byPrefix, bySuffix] = indexes.get(candidates)!.map((index) => index.alike(referrer));
  return (size(byPrefix!) <= size(bySuffix!) ? byPrefix! : bySuffix!).flat();
}

export function closestKin(candidates: readonly Resource[], referrer: Resource): readonly Resource[] {
  if (candidates.length <= 1) return candidates;
  const { prefixes, suffixes } = referrer.notes;
  const kin = (among: readonly Resource[], isLax: boolean) =>
    among.filter(({ notes }) => endAlike(notes.prefixes, prefixes, isLax) && endAlike(notes.suffixes, suffixes, isLax));
  const loosely = kin(narrowed(candidates, referrer), true);
  return loosely.length > 1 ? kin(loosely, false) : loosely;
}
