/** Choices that are the same for the same seed on every machine. */
export class Random {
  constructor(private state: number) {}

  below(bound: number) {
    this.state = (this.state + 0x9e3779b9) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return ((mixed ^ (mixed >>> 16)) >>> 0) % bound;
  }

  chance(percent: number) {
    return this.below(100) < percent;
  }

  pick(...choices) {
    return choices[this.below(choices.length)];
  }

  /** The value of `make` that many times in a hundred, and otherwise undefined. */
  maybe(percent: number, make) {
    return this.chance(percent) ? make() : undefined;
  }

  times(least: number, most: number, make) {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, i) => make(i));
  }

  /** At least one of the choices, shuffled. */
  some(...choices) {
    return this.times(1, choices.length, () => choices.splice(this.below(choices.length), 1)[0]);
  }
}
