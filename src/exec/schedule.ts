import type { Action } from "./action.ts";

/**
 * Visits each action once all those that make its inputs have succeeded. A visit says whether it did, at once or
 * later: a build with nothing to do never leaves the call stack.
 */
export function visitInOrder(
  actions: readonly Action[],
  visit: (action: Action) => boolean | Promise<boolean>,
): Promise<void> {
  const consumers = new Map<string, Action[]>();
  const unmet = new Map<Action, number>();
  const ready: Action[] = [];
  for (const action of actions) {
    const generated = action.inputs.filter((input) => input.generated);
    for (const { path } of generated) consumers.get(path)?.push(action) ?? consumers.set(path, [action]);
    if (generated.length === 0) ready.push(action);
    else unmet.set(action, generated.length);
  }

  function release({ outputs }: Action): void {
    for (const consumer of outputs.flatMap(({ path }) => consumers.get(path) ?? [])) {
      const left = unmet.get(consumer)! - 1;
      unmet.set(consumer, left);
      if (left === 0) ready.push(consumer);
    }
  }

  return new Promise((resolve, reject) => {
    let next = 0;
    let underWay = 0;
    function advance(): void {
      while (next < ready.length) {
        const action = ready[next++]!;
        const succeeded = visit(action);
        if (succeeded === true) release(action);
        if (typeof succeeded === "boolean") continue;
        underWay++;
        succeeded
          .then((did) => {
            underWay--;
            if (did) release(action);
            advance();
          })
          .catch(reject);
      }
      if (underWay === 0) resolve();
    }
    advance();
  });
}
