import { ARCHES, libraryOf, oneOf, parseKernelRelease, type Arch } from '../../../syscalls/api/index.js';
import { compareScenarios } from '../../compare/compare.js';
import { renderMarkdown, renderTerminal } from '../../compare/render.js';
import { paint } from '../colours.js';
import { commaList, loadScenarios, notice, overridesFrom, type SystemFlags } from '../common.js';
import { EXIT, stdout } from '../io.js';
import { writeJson } from '../json.js';

interface Flags extends SystemFlags {
  readonly kernels?: string;
  readonly arches?: string;
  readonly libcs?: string;
  readonly fullMasks?: boolean;
  readonly json?: boolean;
  readonly markdown?: boolean;
}

function listFlag(text: string | undefined, check: (item: string) => unknown): string[] | 'all' | undefined {
  if (text === undefined || text === 'all') return text;
  const items = commaList(text);
  items.forEach((item) => check(item));
  return items;
}

export function main(path: string, flags: Flags): number {
  const isKernelFixed = flags.kernel !== undefined && !flags.arches && !flags.libcs;
  const options = {
    ...overridesFrom(flags),
    kernels: listFlag(flags.kernels, parseKernelRelease),
    arches: listFlag(flags.arches, (arch) => oneOf('arch', arch, ARCHES)) as Arch[] | 'all' | undefined,
    libcs: listFlag(flags.libcs, (libc) => libraryOf(libc, {})),
    fullMasks: flags.fullMasks,
  };
  if (isKernelFixed) notice('--kernel has no effect while kernels are what is compared; --kernels chooses them');
  const report = compareScenarios(loadScenarios(path), options);
  report.notices.forEach(notice);
  if (flags.json) writeJson(report);
  else {
    report.scenarios.forEach((comparison, index) => {
      if (index > 0) stdout.line();
      stdout.lines(flags.markdown ? renderMarkdown(comparison) : renderTerminal(comparison, stdout.width, paint.bold));
    });
  }
  return report.differs ? EXIT.no : EXIT.yes;
}
