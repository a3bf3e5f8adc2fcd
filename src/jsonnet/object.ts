import { didYouMean } from "../base/suggest.ts";
import type { Visibility } from "./ast.ts";
import { spend } from "./budget.ts";
import { failure } from "./errors.ts";
import { compareStrings } from "./strings.ts";
import { type Code, type Frame, force, type Lazy, NO_FRAME, Thunk, type Value } from "./values.ts";

export interface Member {
  /** Its slot among the layer's values. */
  readonly index: number;
  readonly visibility: Visibility;
  readonly usesSelf: boolean;
  /** For `+:`, joins the inherited value and this one. */
  readonly add: ((inherited: Value, own: Value) => Value) | undefined;
  /** In a comprehension, each field has a scope of its own. */
  readonly scope: Frame | undefined;
  readonly body: { run: Code };
}

const NO_BODY = { run: () => null };

/** The fields of an object literal. Where the names are fixed, every evaluation of the literal shares one shape. */
export class Shape {
  /** The names of an object that has only this layer: visible, then all. */
  readonly names: (readonly string[] | undefined)[] = [undefined, undefined];

  constructor(
    readonly members: ReadonlyMap<string, Member>,
    readonly locals: readonly Code[] = [],
    readonly assertions: readonly Code[] = [],
    /** For `std.objectRemoveKey`: a name that this many layers below do not count as having. */
    readonly mask?: { readonly name: string; readonly layers: number },
  ) {}

  /** Fields whose values come with the layer, in this order. */
  static plain(names: readonly string[], visibility: Visibility = "inherited"): Shape {
    const members = new Map<string, Member>();
    for (const name of names) {
      members.set(name, {
        index: members.size,
        visibility,
        usesSelf: false,
        add: undefined,
        scope: undefined,
        body: NO_BODY,
      });
    }
    return new Shape(members);
  }

  list(evenHidden: boolean): string[] {
    spend(1 + this.members.size);
    const names: string[] = [];
    this.members.forEach(({ visibility }, name) => {
      if (evenHidden || visibility !== "hidden") names.push(name);
    });
    return names;
  }
}

/**
 * One layer of an object, on top of those that it extends. `a + b` puts b's layers on a's and copies nothing else,
 * so a long chain of additions takes linear time.
 */
export class Link {
  readonly depth: number;
  readonly hasAssertions: boolean;

  constructor(
    readonly shape: Shape,
    readonly scope: Frame,
    /** The values of fields that do not use `self`, which hold in every object that has this layer. */
    readonly values: (Lazy | undefined)[],
    readonly below: Link | undefined,
  ) {
    this.depth = below ? below.depth + 1 : 1;
    this.hasAssertions = shape.assertions.length > 0 || (below?.hasAssertions ?? false);
  }
}

/** The topmost layer, from `start` down, that has a field. */
export function findLink(start: Link | undefined, name: string): Link | undefined {
  for (let link = start; link; link = link.below) {
    const { members, mask } = link.shape;
    if (members.has(name)) return link;
    if (mask?.name === name) for (let i = 0; i < mask.layers; i++) link = link.below!;
  }
  return undefined;
}

function isVisible(top: Link, name: string): boolean {
  for (let link: Link | undefined = top; link; link = findLink(link.below, name)) {
    const { visibility } = link.shape.members.get(name)!;
    if (visibility !== "inherited") return visibility === "visible";
  }
  return true;
}

/** What an object has worked out for one of its layers. */
interface LayerState {
  frame?: Frame;
  inherited?: Map<string, Value>;
}

export class JsonnetObject {
  private cache: Map<string, Value> | undefined = undefined;
  private states: Map<Link, LayerState> | undefined = undefined;
  /** Each name's topmost layer, once the fields have been listed. */
  private index: Map<string, Link> | undefined = undefined;
  private listed: (readonly string[] | undefined)[] | undefined = undefined;
  private mustCheck: boolean;

  constructor(private readonly top: Link) {
    this.mustCheck = top.hasAssertions;
  }

  /** An object with plain fields, such as built-ins make. */
  static of(entries: Iterable<readonly [string, Lazy]>, visibility: Visibility = "inherited"): JsonnetObject {
    const fields = new Map(entries);
    return new JsonnetObject(
      new Link(Shape.plain([...fields.keys()], visibility), NO_FRAME, [...fields.values()], undefined),
    );
  }

  plus({ top }: JsonnetObject): JsonnetObject {
    if (!top.below) return new JsonnetObject(new Link(top.shape, top.scope, top.values, this.top));
    spend(4 * top.depth);
    const layers: Link[] = [];
    for (let link: Link | undefined = top; link; link = link.below) layers.push(link);
    return new JsonnetObject(
      layers.reduceRight((below, { shape, scope, values }) => new Link(shape, scope, values, below), this.top),
    );
  }

  without(name: string): JsonnetObject {
    return new JsonnetObject(
      new Link(new Shape(new Map(), [], [], { name, layers: this.top.depth }), NO_FRAME, [], this.top),
    );
  }

  has(name: string, evenHidden: boolean): boolean {
    const link = this.find(name);
    return link !== undefined && (evenHidden || isVisible(link, name));
  }

  /** Sorted. */
  names(evenHidden = false): readonly string[] {
    const { top } = this;
    if (top.below) this.listed ??= [undefined, undefined];
    const known = this.listed ?? top.shape.names;
    spend(2);
    known[Number(evenHidden)] ??= this.list(evenHidden);
    return known[Number(evenHidden)]!;
  }

  get(name: string): Value {
    const cached = this.cache?.get(name);
    if (cached !== undefined) return cached;
    this.check();
    const { top } = this;
    const link = top.below ? this.find(name) : top;
    const member = link?.shape.members.get(name);
    if (!member) throw failure(`Field does not exist: ${name}`, didYouMean(name, this.names(true)));
    const value = this.evaluate(link!, member, name);
    if (member.usesSelf || link !== top || member.add) {
      this.cache ??= new Map();
      this.cache.set(name, value);
    }
    return value;
  }

  /** `super[name]`, as seen from one of this object's layers. */
  inherited(from: Link, name: string): Value {
    const link = findLink(from.below, name);
    if (!link)
      throw failure(
        from.below ? `Field does not exist: ${name}` : "Attempt to use super when there is no super class.",
      );
    const member = link.shape.members.get(name)!;
    if (!member.usesSelf && !member.add) return this.evaluate(link, member, name);
    const state = this.stateOf(link);
    state.inherited ??= new Map();
    if (!state.inherited.has(name)) state.inherited.set(name, this.evaluate(link, member, name));
    return state.inherited.get(name) as Value;
  }

  /** For tracing: each layer's definition of a field, from the top or from below a layer, with the frame that it runs in. */
  definitions(name: string, below?: Link): { member: Member; frame: Frame }[] {
    const found = [];
    for (let link = findLink(below ? below.below : this.top, name); link; link = findLink(link.below, name)) {
      const member = link.shape.members.get(name)!;
      found.push({ member, frame: this.frameOf(link, member.scope) });
    }
    return found;
  }

  /** Runs the object's assertions, the first time that it is asked to. */
  check(): void {
    if (!this.mustCheck) return;
    this.mustCheck = false;
    const asserting: Link[] = [];
    for (let link: Link | undefined = this.top; link?.hasAssertions; link = link.below) asserting.push(link);
    for (const link of asserting.reverse()) {
      for (const assertion of link.shape.assertions) assertion(this.frameOf(link, undefined));
    }
  }

  private find(name: string): Link | undefined {
    return this.index ? this.index.get(name) : findLink(this.top, name);
  }

  private list(evenHidden: boolean): string[] {
    return (this.top.below ? this.namesInLayers(evenHidden) : this.top.shape.list(evenHidden)).sort(compareStrings);
  }

  private namesInLayers(evenHidden: boolean): string[] {
    const index = new Map<string, Link>();
    const isShown = new Map<string, boolean>();
    /** For a masked name, the depth at and below which layers count again. */
    const masked = new Map<string, number>();
    for (let link: Link | undefined = this.top; link; link = link.below) {
      const { members, mask } = link.shape;
      spend(1 + members.size);
      if (mask) masked.set(mask.name, Math.min(masked.get(mask.name) ?? Infinity, link.depth - 1 - mask.layers));
      for (const [name, { visibility }] of members) {
        if (masked.size > 0 && link.depth > (masked.get(name) ?? Infinity)) continue;
        if (!index.has(name)) index.set(name, link);
        if (visibility !== "inherited" && !isShown.has(name)) isShown.set(name, visibility === "visible");
      }
    }
    this.index = index;
    const names = [...index.keys()];
    return evenHidden || isShown.size === 0 ? names : names.filter((name) => isShown.get(name) ?? true);
  }

  private evaluate(link: Link, member: Member, name: string): Value {
    const base = member.add && findLink(link.below, name);
    if (!base) return this.own(link, member);
    return member.add!(this.evaluate(base, base.shape.members.get(name)!, name), this.own(link, member));
  }

  private own(link: Link, member: Member): Value {
    if (member.usesSelf) {
      spend(6);
      return member.body.run(this.frameOf(link, member.scope));
    }
    const known = link.values[member.index];
    if (known !== undefined) return force(known);
    const value = member.body.run([member.scope ?? link.scope]);
    link.values[member.index] = value;
    return value;
  }

  private stateOf(link: Link): LayerState {
    this.states ??= new Map();
    let state = this.states.get(link);
    if (!state) {
      state = {};
      this.states.set(link, state);
    }
    return state;
  }

  private frameOf(link: Link, ownScope: Frame | undefined): Frame {
    const { locals } = link.shape;
    const state = locals.length > 0 && !ownScope ? this.stateOf(link) : undefined;
    if (state?.frame) return state.frame;
    const frame: Frame = [ownScope ?? link.scope, this, link];
    for (const local of locals) frame.push(new Thunk(local, frame));
    if (state) state.frame = frame;
    return frame;
  }
}
