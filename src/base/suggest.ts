/** Edits between two words, where swapping neighbours counts as one. */
function distance(a: string, b: string): number {
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replace = last[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(last[j]! + 1, row[j - 1]! + 1, replace, swapped ? beforeLast[j - 2]! + 1 : Infinity);
    }
    [beforeLast, last] = [last, row];
  }
  return last[b.length]!;
}

const MOST_EDITS = 4;
const LONGEST_WORD = 300;

/** The candidates that `word` may be a misspelling of, closest first. */
export function nearest(word: string, candidates: Iterable<string>, limit = 3): string[] {
  if (word.length > LONGEST_WORD) return [];
  const allowed = Math.min(MOST_EDITS, Math.max(1, Math.round(word.length / 3)));
  return [...new Set(candidates)]
    .filter((candidate) => candidate !== word && Math.abs(candidate.length - word.length) <= allowed)
    .map((candidate) => ({ candidate, edits: distance(word.toLowerCase(), candidate.toLowerCase()) }))
    .filter(({ edits }) => edits <= allowed)
    .sort((a, b) => a.edits - b.edits)
    .slice(0, limit)
    .map(({ candidate }) => candidate);
}

/** A diagnostic's `fix` for a misspelt name, if any candidate is close. */
export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const [closest] = nearest(word, candidates, 1);
  return closest === undefined ? undefined : `did you mean "${closest}"?`;
}
