// What the page is given. It is plain JSON; what repeats is kept once and referred to by index.

export interface ReportOrigin {
  readonly place: string;
  readonly how: string;
  readonly source?: string;
}

export interface ReportObject {
  readonly name: string;
  readonly text: string;
  /** For each line, an index into `chains`, or -1. */
  readonly origins: readonly number[];
}

export interface ReportTarget {
  readonly label: string;
  readonly kind: string;
  readonly place: string;
  readonly deps: readonly number[];
  readonly facts: readonly (readonly [name: string, value: string])[];
  readonly deployBranch?: string;
  readonly images: readonly string[];
  readonly objects: readonly ReportObject[];
}

export interface Report {
  readonly title: string;
  readonly targets: readonly ReportTarget[];
  readonly origins: readonly ReportOrigin[];
  readonly chains: readonly (readonly number[])[];
  readonly diff?: {
    readonly revision: string;
    readonly sections: readonly { readonly label: string; readonly summary: string; readonly text: string }[];
  };
}
