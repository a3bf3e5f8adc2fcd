/** Offsets into the file's text. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Name extends Span {
  readonly type: "name";
  readonly name: string;
  /** Set by the resolver: how many scopes out the variable lives, and where in that scope. -1 is predeclared. */
  depth: number;
  slot: number;
}

export interface Argument extends Span {
  readonly kind: "positional" | "named" | "*" | "**";
  readonly name?: string;
  readonly value: Expression;
}

export interface Parameter {
  /** A bare `*` has no name. */
  readonly name?: Name;
  readonly kind: "plain" | "*" | "**";
  readonly fallback?: Expression;
}

export interface FunctionSyntax extends Span {
  readonly name: string;
  readonly parameters: readonly Parameter[];
  readonly body: readonly Statement[];
}

export type Clause =
  | { readonly type: "for"; readonly target: Expression; readonly iterable: Expression }
  | { readonly type: "if"; readonly condition: Expression };

export interface Call extends Span {
  readonly type: "call";
  readonly callee: Expression;
  readonly args: readonly Argument[];
}

type Node<Type extends string, Fields = unknown> = Span & { readonly type: Type } & Readonly<Fields>;

export type Comprehension = Node<"comprehension", { key?: Expression; value: Expression; clauses: Clause[] }>;

export type Expression =
  | Name
  | Call
  | Comprehension
  | Node<"literal", { value: string | number | bigint }>
  | Node<"float", { value: number }>
  | Node<"list", { items: Expression[] }>
  | Node<"tuple", { items: Expression[] }>
  | Node<"dict", { entries: [Expression, Expression][] }>
  | Node<"unary", { operator: string; operand: Expression }>
  | Node<"binary", { operator: string; at: number; left: Expression; right: Expression }>
  | Node<"conditional", { condition: Expression; whenTrue: Expression; whenFalse: Expression }>
  | Node<"dot", { object: Expression; name: string }>
  | Node<"index", { object: Expression; index: Expression }>
  | Node<"slice", { object: Expression; bounds: (Expression | undefined)[] }>
  | Node<"lambda", { function: FunctionSyntax }>;

export type Load = Node<"load", { module: string; symbols: { local: Name; exported: string }[] }>;

export type Statement =
  | Load
  | Node<"expression", { value: Expression }>
  | Node<"assign", { target: Expression; operator?: string; value: Expression }>
  | Node<"def", { target: Name; function: FunctionSyntax }>
  | Node<"if", { condition: Expression; body: Statement[]; otherwise: Statement[] }>
  | Node<"for", { target: Expression; iterable: Expression; body: Statement[] }>
  | Node<"return", { value?: Expression }>
  | Node<"break" | "continue" | "pass">;
