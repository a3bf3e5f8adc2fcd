import type { Place, SourceFile } from "../base/diagnostic.ts";
import type { Import } from "./ast.ts";
import type { Value } from "./values.ts";

/** What differs from one evaluation to the next. Compiled code is shared between them, and asks here. */
export interface Host {
  import(node: Import, from: string): Value;
  externalVariable(name: string): Value;
  nativeFunction(name: string): Value;
  trace(message: string, place: Place): void;
}

export const host = {} as {
  current: Host;
  /** The call that began last, for `std.trace` to report. */
  callSite: { readonly source: SourceFile; readonly offset: number };
};
