// What tools/bundle.mjs supplies.

declare const BK_VERSION: string;

/** A hash of bk's own sources: any change to an engine changes every action's key. */
declare const BK_BUILD_ID: string;

declare module "*?raw" {
  const text: string;
  export default text;
}

declare module "*?script" {
  const bundled: string;
  export default bundled;
}
