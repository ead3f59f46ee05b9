import { didYouMean, InputError, quoted, SIGNATURES } from '../../syscalls/api/index.js';
import { parseStepLine } from '../scenario/parse-step.js';
import { Field } from '../text/json-field.js';

/** One thing that an answer must achieve. */
export interface LabCheck {
  readonly title: string;
  readonly hint: string;
  /** Runs the answer on this kernel instead of the starter's. */
  readonly kernel: string | undefined;
  /** Steps whose expectations must hold after one of the answer's steps, later than for the check before. */
  readonly onTheWay: readonly string[];
  /** Steps whose expectations must hold after the last. */
  readonly atEnd: readonly string[];
  /** Goals, as `credsim check` takes them, that must then be out of reach. */
  readonly never: readonly string[];
}

/** The content of a lab.json. */
export interface Lab {
  readonly title: string;
  /** The syscall whose handler the student writes; empty if the answer is a scenario. */
  readonly handler: string;
  /** The calls and tasks that an answer may use; empty for all. Calls that only look are always allowed. */
  readonly calls: readonly string[];
  readonly tasks: readonly string[];
  readonly checks: readonly LabCheck[];
}

export interface Verdict {
  readonly title: string;
  readonly passed: boolean;
  readonly hint?: string;
  /** What happened instead. */
  readonly detail?: string;
}

export function parseLab(source: string | Uint8Array, file: string): Lab {
  const root = Field.parse(source, file).withOnly(['title', 'handler', 'calls', 'tasks', 'checks']);
  const strings = (field: Field): string[] => field.items().map((item) => item.string());
  const checks = root
    .get('checks')
    .items()
    .map((field) => {
      field.withOnly(['title', 'hint', 'kernel', 'onTheWay', 'atEnd', 'never']);
      const [onTheWay = [], atEnd = [], never = []] = ['onTheWay', 'atEnd', 'never'].map((key) =>
        strings(field.get(key)),
      );
      if (onTheWay.length + atEnd.length + never.length === 0)
        field.fail(`${field.path} needs onTheWay, atEnd or never`);

      for (const step of [...field.get('onTheWay').items(), ...field.get('atEnd').items()]) {
        try {
          if (!parseStepLine(step.string()).expectation) throw new InputError('this step needs "= RESULT"');
        } catch (error) {
          step.fail((error as Error).message);
        }
      }
      return {
        title: field.get('title').string(),
        hint: field.get('hint').string(),
        kernel: field.get('kernel').string() || undefined,
        onTheWay,
        atEnd,
        never,
      };
    });
  for (const call of root.get('calls').items()) {
    if (!SIGNATURES.has(call.string()))
      call.fail(`unknown call ${quoted(call.string())}${didYouMean(call.string(), SIGNATURES.keys())}`);
  }
  if (!root.get('title').string()) root.fail('a lab needs a title');
  const handler = root.get('handler').string();
  if (!handler && checks.length === 0) root.fail('a lab needs checks or a handler');
  return {
    title: root.get('title').string(),
    handler,
    calls: strings(root.get('calls')),
    tasks: strings(root.get('tasks')),
    checks,
  };
}
