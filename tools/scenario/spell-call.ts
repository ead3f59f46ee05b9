import {
  isPath,
  SIGNATURES,
  spellAssumption,
  spellMask,
  spellValue,
  type Assumption,
} from '../../syscalls/api/index.js';
import { spellString } from './spell-directives.js';

const TEXT_PARAMETERS = ['string', 'path', 'assumption'];

/** A call as a scenario spells it. */
export function spellCall(call: string, args: readonly unknown[]): string {
  const parameters = SIGNATURES.get(call)?.parameters ?? [];
  const spell = (arg: unknown, index: number): string => {
    const parameter = parameters[index] ?? '';
    if (typeof arg === 'string')
      return TEXT_PARAMETERS.includes(parameter) || (parameter === 'file' && isPath(arg)) ? spellString(arg) : arg;
    if (parameter === 'assumption') return spellString(spellAssumption(arg as Assumption));
    return typeof arg === 'bigint' ? spellMask(arg) : arg === Infinity ? 'RLIM_INFINITY' : spellValue(arg);
  };
  const kept = parameters[args.length - 1] === 'name' ? `${String(args.at(-1))} = ` : '';
  return `${kept}${call}(${args
    .slice(0, kept ? -1 : undefined)
    .map(spell)
    .join(', ')})`;
}
