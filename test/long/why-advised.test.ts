import { describe, expect, test } from 'vitest';
import { adviceFor, ADVISED } from '../launchers/applied/advised.js';
import { launchOf } from '../launchers/applied/carry-out.js';
import { recordOf } from '../launchers/applied/recording.js';
import { stockAdvice } from '../launchers/applied/stock-advice.js';
import { launchBy } from '../launchers/applied/ways.js';

/** These only ask for more to look at, so there is nothing to apply. */
const ONLY_ASKING = ['Look at that process itself', "Paste that process's"];

const has = (text, words) => text.toLowerCase().includes(words.toLowerCase());

/** The pieces of advice whose words a way follows. */
function followedIn(each) {
  const advice = adviceFor(each, recordOf(launchOf(each)).message);
  return Object.keys(each.ways).map((words) => {
    const piece = advice.find((other) => has(other, words));
    expect(piece, `"${words}" is not among:\n${advice.join('\n')}`).toBeDefined();
    return piece;
  });
}

describe('under the real launcher', () => {
  test.each(ADVISED.map((each) => [each.name, each]))(
    '%s is refused, and the advice for its error works',
    (_, each) => {
      expect(recordOf(launchOf(each)).errno).not.toBe('0');
      expect(followedIn(each)).not.toEqual([]);
      for (const [words, way] of Object.entries(each.ways)) {
        const { errno, message } = recordOf(launchBy(each, way));
        expect.soft(errno, `${words}: ${message}`).toBe('0');
      }
    },
  );

  test('all stock advice has been followed', () => {
    const followed = ADVISED.flatMap(followedIn);
    const others = stockAdvice().filter((phrase) => !followed.some((piece) => has(piece, phrase)));
    expect(others.filter((phrase) => !ONLY_ASKING.some((words) => has(phrase, words)))).toEqual([]);
    expect(ONLY_ASKING.filter((words) => !others.some((phrase) => has(phrase, words)))).toEqual([]);
  });
});
