import type { RuleName, RuleValues } from './reasons/index.js';

/** The name of an error number, such as `'EPERM'`. */
export type Errno = `E${Uppercase<string>}`;

export interface Note {
  readonly rule: RuleName;
  readonly values: object;
}

/** A failed call. It is returned, never thrown, and its values are gathered only if someone asks why. */
export class Refusal {
  constructor(
    readonly errno: Errno,
    readonly rule: RuleName,
    readonly values: () => object,
  ) {}
}

/** A refusal that follows no check of its own. */
export function refuse<Rule extends RuleName>(errno: Errno, rule: Rule, values: RuleValues<Rule>): Refusal {
  return new Refusal(errno, rule, () => values);
}

/** A call that does not return, because the caller exits or is killed. */
export class NoReturn {
  constructor(readonly signal?: string) {}
}

export type Outcome<Value = 0> = Value | Refusal;
