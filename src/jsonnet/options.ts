import type { Place } from "../base/diagnostic.ts";
import type { NativeFunction } from "./natives.ts";

export interface Code {
  readonly code: string;
  /** For messages. */
  readonly name?: string;
}

/** A file that the importer finds, or code. `through` is a function to pass its value to, hidden fields and all. */
export type Program = ({ readonly file: string } | Code) & { readonly through?: Code };

export interface ImportedFile {
  /** Names it in messages and in `std.thisFile`. Its own imports start from this path's folder. */
  readonly path: string;
  /** Anything that changes whenever the content does. With one, the file is parsed once for many evaluations. */
  readonly digest?: string;
  read(): string | Uint8Array;
}

/** Finds a file, or throws a `BkError`. `folder` is the importing file's, and undefined for the program itself. */
export type Importer = (path: string, folder: string | undefined) => ImportedFile;

/** A string, Jsonnet code, or a file that holds either. */
export type Variable =
  string | { readonly code: string } | { readonly stringFile: string } | { readonly codeFile: string };

export interface Options {
  readonly importer?: Importer;
  readonly externalVariables?: Readonly<Record<string, Variable>>;
  readonly topLevelArguments?: Readonly<Record<string, Variable>>;
  /** For `std.native`, besides those of Tanka and kubecfg. */
  readonly nativeFunctions?: Readonly<Record<string, NativeFunction>>;
  /** The result, or each file or document of it, is a string to give as it is. */
  readonly stringOutput?: boolean;
  /** How deeply calls may nest. */
  readonly maxStack?: number;
  /** How many frames an error shows; 0 for all. */
  readonly maxTrace?: number;
  /** Gets what `std.trace` prints. */
  onTrace?(message: string, place: Place): void;
}
