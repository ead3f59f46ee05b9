import type { Ids } from '../../../syscalls/api/index.js';
import { compareScenarios, type Comparison } from '../../compare/compare.js';
import { graph, type Graph } from '../../explore/graph.js';
import { graphToSvg } from '../../explore/svg.js';
import type { Scenario } from '../../scenario/model.js';
import { parseScenarios } from '../../scenario/parse.js';
import type { Overrides } from '../../scenario/play.js';
import { gradeScenario } from '../../teach/grade-scenario.js';
import { parseLab, type Verdict } from '../../teach/lab.js';
import { Session, type Analysis, type Moment } from './session.js';

let latest: { key: string; session: Session } | undefined;

/** Everything that the page asks of a worker. */
export const jobs = {
  view(text: string, overrides: Overrides, line: number): { analysis: Analysis; moment: Moment | undefined } {
    const key = JSON.stringify([text, overrides]);
    if (latest?.key !== key) latest = { key, session: new Session(text, overrides) };
    return { analysis: latest.session.analysis, moment: latest.session.momentAt(line) };
  },

  compare(text: string, overrides: Overrides, scenario: number): Comparison | undefined {
    return compareScenarios(parseScenarios(text).slice(scenario, scenario + 1), overrides).scenarios[0];
  },

  async automaton(
    kernel: string,
    calls: string[],
    { real, effective, saved }: Ids,
  ): Promise<{ svg: string; current: number; isPartial: boolean }> {
    const ids = [...new Set([0, real, effective, saved])];
    const whole = graph({ kernel, calls, ids: ids.length === 1 ? [0, 1000] : ids });
    const current = whole.states.findIndex(
      ({ uid }) => uid.real === real && uid.effective === effective && uid.saved === saved,
    );
    const isPartial = ids.length > 2;
    return {
      svg: await graphToSvg(isPartial ? nextSteps(whole, current) : whole),
      current: isPartial ? 0 : current,
      isPartial,
    };
  },

  grade(definition: string, starter: string, answer: string): Verdict[] {
    return gradeScenario(
      parseLab(definition, 'lab.json'),
      parseScenarios(starter)[0] as Scenario,
      parseScenarios(answer),
    );
  },
};

export type Jobs = typeof jobs;

/** Over three or more IDs the whole automaton is a thicket, so keep one state and where a single call leads from it. */
function nextSteps(whole: Graph, start: number): Graph {
  const edges = whole.edges.filter(({ from, to }) => from === start && typeof to === 'number');
  const kept = [...new Set([start, ...edges.map(({ to }) => to as number)])];
  return {
    ...whole,
    states: kept.flatMap((index) => whole.states[index] ?? []),
    edges: edges.map((edge) => ({ ...edge, from: 0, to: kept.indexOf(edge.to as number) })),
  };
}
