/** UTF-16 offsets into the file's text. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

type Node<Type extends string, Fields = unknown> = Span & { readonly type: Type } & Fields;

/** Where a variable lives: how many frames out, and in which slot. The resolver fills these in. */
export interface Address {
  depth: number;
  slot: number;
}

export interface Binding {
  readonly name: string;
  readonly value: Expression;
  readonly start: number;
  slot: number;
}

export interface Parameter {
  readonly name: string;
  readonly fallback: Expression | undefined;
  readonly start: number;
}

export interface Argument {
  readonly name: string | undefined;
  readonly value: Expression;
}

/** `:`, `::` and `:::`. */
export type Visibility = "inherited" | "hidden" | "visible";

export interface Field {
  readonly name: string | Expression;
  readonly visibility: Visibility;
  /** `+:` */
  readonly adds: boolean;
  readonly value: Expression;
  readonly start: number;
  /** Whether its value depends on the object that it ends up in. If not, all such objects share one value. */
  usesSelf: boolean;
}

export interface Assertion extends Span {
  readonly condition: Expression;
  readonly message: Expression | undefined;
}

/** `for variable in value`, or `if value`. */
export interface Clause {
  readonly variable: string | undefined;
  readonly value: Expression;
  frameSize: number;
}

export type Variable = Node<"variable", Address & { readonly name: string }>;
export type FunctionNode = Node<
  "function",
  { readonly parameters: Parameter[]; readonly body: Expression; frameSize: number }
>;
export type Call = Node<
  "call",
  { readonly callee: Expression; readonly args: Argument[]; readonly tailStrict: boolean }
>;
export type Binary = Node<
  "binary",
  { readonly operator: string; readonly left: Expression; readonly right: Expression }
>;
export type Index = Node<"index", { readonly object: Expression; readonly index: Expression }>;
export type Import = Node<"import", { readonly kind: "import" | "importstr" | "importbin"; readonly path: string }>;

/** With `frameSize` 0, its variables have slots in the enclosing frame. */
export type Local = Node<"local", { readonly bindings: Binding[]; readonly body: Expression; frameSize: number }>;

/** With clauses, it is a comprehension. */
export type ObjectNode = Node<
  "object",
  { readonly fields: Field[]; readonly locals: Binding[]; readonly assertions: Assertion[]; readonly clauses: Clause[] }
>;

export type Expression =
  | Variable
  | FunctionNode
  | Call
  | Binary
  | Index
  | Import
  | Local
  | ObjectNode
  | Node<"literal", { readonly value: null | boolean | number | string }>
  | Node<"self" | "$", { depth: number }>
  | Node<"super" | "inSuper", { readonly index: Expression; depth: number }>
  | Node<"array", { readonly items: Expression[] }>
  | Node<"comprehension", { readonly item: Expression; readonly clauses: Clause[] }>
  | Node<"slice", { readonly object: Expression; readonly bounds: (Expression | undefined)[] }>
  | Node<"unary", { readonly operator: string; readonly operand: Expression }>
  | Node<
      "if",
      { readonly condition: Expression; readonly whenTrue: Expression; readonly whenFalse: Expression | undefined }
    >
  | Node<"assert", { readonly assertion: Assertion; readonly body: Expression }>
  | Node<"error", { readonly message: Expression }>;
