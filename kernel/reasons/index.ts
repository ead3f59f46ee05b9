import { capabilityReasons } from './capabilities.js';
import { fileReasons } from './files.js';
import { idReasons } from './ids.js';
import { namespaceReasons } from './namespaces.js';
import { operationReasons } from './operations.js';
import { processReasons } from './processes.js';
import { systemReasons } from './systems.js';

/** The words for every rule, kept apart from the rules so that no text is made until someone asks. */
const reasons = {
  ...idReasons,
  ...capabilityReasons,
  ...processReasons,
  ...fileReasons,
  ...namespaceReasons,
  ...operationReasons,
  ...systemReasons,
};

export type RuleName = keyof typeof reasons;
export type RuleValues<Rule extends RuleName> =
  Parameters<(typeof reasons)[Rule]> extends [infer Values extends object] ? Values : object;

/** These explain an injected fault, a gap in the table, a handler of the user's or a state; no check stands behind them. */
const UNCHECKED = ['allocation-failed', 'not-in-table', 'custom', 'execve-doomed', 'threads-differ'];

/** Linux's rules that the `rule` event reports. */
export const RULE_NAMES = Object.keys(reasons).filter((name) => !UNCHECKED.includes(name) && !(name in systemReasons));

/** Why a call failed, or what is worth knowing about one that succeeded. */
export interface Reason {
  /** The name of the rule, such as `'setre-real'`. */
  readonly rule: string;
  /** The values that the rule looked at. */
  readonly values: Readonly<Record<string, unknown>>;
  /** The same in words. */
  readonly text: string;
}

export function reasonOf(rule: RuleName, values: object): Reason {
  return { rule, values: values as Reason['values'], text: (reasons[rule] as (values: object) => string)(values) };
}
